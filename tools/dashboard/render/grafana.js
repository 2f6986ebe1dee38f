// Loads Grafana's library outside a browser, and fills the registries that the
// application would.
import { createRequire } from "node:module";

const require = createRequire(import.meta.url);
require("react-use"); // It must not see the window below.
globalThis.window = globalThis;
globalThis.localStorage = { getItem: () => null };
globalThis.addEventListener = () => {};
Object.defineProperty(globalThis, "navigator", { value: { languages: ["en"], language: "en", userAgent: "" } });

export const grafana = require("@grafana/data");
export const { lastValueFrom } = require("rxjs");
export const theme = grafana.createTheme();

grafana.standardTransformersRegistry.setInit(() =>
  [...new Set(Object.values(grafana.standardTransformers))].map((t) => ({ id: t.id, name: t.name, transformation: t })),
);

const option = (id, shouldApply = () => true) => ({
  id, name: id, path: id.replace("custom.", ""), isCustom: id.startsWith("custom."), process: (value) => value, shouldApply,
});

export const fieldConfigRegistry = new grafana.FieldConfigOptionsRegistry(() => [
  ...["unit", "mappings", "thresholds", "links", "noValue", "custom.minWidth", "custom.filterable"].map((id) => option(id)),
  ...["min", "decimals"].map((id) => option(id, (field) => field.type === "number")),
]);
