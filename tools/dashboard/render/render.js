// Prints what a person would see on a dashboard, using Grafana's own library and
// a real Prometheus. Standard input is
//   {"dashboard": PATH, "prometheus": URL, "time": SECONDS, "views": [{VARIABLE: [VALUE, ...]}, ...]}
// and the output has, for each view, the lines of each panel by its title.
import { readFileSync } from "node:fs";
import { fieldConfigRegistry, grafana, lastValueFrom, theme } from "./grafana.js";

const input = JSON.parse(readFileSync(0, "utf8"));
const dashboard = JSON.parse(readFileSync(input.dashboard, "utf8"));

async function query(expr, range) {
  const when = range ? { start: input.time - 2, end: input.time, step: 1 } : { time: input.time };
  const body = new URLSearchParams({ query: expr, ...when });
  const reply = await (await fetch(`${input.prometheus}/api/v1/query${range ? "_range" : ""}`, { method: "POST", body })).json();
  if (reply.status !== "success") {
    throw new Error(`${reply.error} in ${expr}`);
  }
  return reply.data.result;
}

function interpolate(text, view) {
  return text.replace(/\$([a-z_]\w*)/g, (_, name) => {
    if (name === "__rate_interval") {
      return "1m";
    }
    const values = view[name] ?? [dashboard.templating.list.find((v) => v.name === name).allValue];
    return values.length > 1 ? `(${values.join("|")})` : values[0];
  });
}

const legend = (format, labels) => format.replace(/\{\{(\w+)\}\}/g, (_, name) => labels[name] ?? "");

function toFrames(result, target) {
  const frame = (fields) => grafana.toDataFrame({ refId: target.refId, fields });
  const time = (points) => ({ name: "Time", type: "time", values: points.map(([t]) => t * 1000) });
  const value = (points) => ({ name: "Value", type: "number", values: points.map(([, v]) => Number(v)) });
  if (result.length === 0) {
    return [frame([])];
  }
  if (target.format === "table") {
    const points = result.map((r) => r.value);
    const labels = [...new Set(result.flatMap((r) => Object.keys(r.metric)))].sort();
    return [frame([time(points), ...labels.map((name) => ({ name, type: "string", values: result.map((r) => r.metric[name] ?? "") })), value(points)])];
  }
  return result.map(({ metric, value: point, values: points = [point] }) =>
    frame([time(points), { ...value(points), labels: metric, config: { displayNameFromDS: legend(target.legendFormat ?? "", metric) || undefined } }]),
  );
}

function show(display, text = grafana.formattedValueToString(display)) {
  const colour = ["green", "orange", "red", "blue"].find((name) => theme.visualization.getColorByName(name) === display.color);
  return colour && text ? `${text} [${colour}]` : text;
}

function showTable([frame]) {
  const heading = (field) =>
    grafana.getFieldDisplayName(field, frame) + (field.config.links ? "↗" : "") + (field.config.custom?.filterable ? "" : " (no filter)");
  const rows = Array.from({ length: frame.length }, (_, row) => frame.fields.map((field) => show(field.display(field.values[row]))));
  return [frame.fields.map(heading), ...rows].map((cells) => cells.join(" | "));
}

async function showPanel(panel, view) {
  // Grafana skips what it does not know in silence.
  (panel.transformations ?? []).forEach(({ id }) => grafana.standardTransformersRegistry.get(id));
  panel.fieldConfig.overrides?.forEach((o) => o.properties.forEach(({ id }) => fieldConfigRegistry.get(id)));

  const [target] = panel.targets;
  const result = await query(interpolate(target.expr, view), target.range);
  const lines = await showFrames(panel, toFrames(result, target));
  // Prometheus promises no order of series.
  if (panel.type === "table" && String(lines) !== String(await showFrames(panel, toFrames([...result].reverse(), target)))) {
    throw new Error(`the rows of "${panel.title}" can change order at each refresh:\n${lines.join("\n")}`);
  }
  return lines;
}

async function showFrames(panel, frames) {
  const shared = { fieldConfig: { overrides: [], ...panel.fieldConfig }, replaceVariables: (text) => text, theme, timeZone: "utc" };
  const transformed = await lastValueFrom(grafana.transformDataFrame(panel.transformations ?? [], frames));
  const data = grafana.applyFieldOverrides({ ...shared, data: transformed, fieldConfigRegistry });
  switch (panel.type) {
    case "table":
      return showTable(data);
    case "stat":
      return grafana.getFieldDisplayValues({ ...shared, data, reduceOptions: panel.options.reduceOptions })
        .map(({ display }) => show(display, panel.options.textMode === "name" ? display.title : undefined));
    default: // The last point of each line.
      return data.filter((frame) => frame.length > 0).map(({ fields: [, field] }) =>
        `${field.config.displayNameFromDS}: ${grafana.formattedValueToString(field.display(field.values.at(-1)))}`).sort();
  }
}

async function showVariable(variable, view) {
  const text = interpolate(variable.query, view);
  const [, series, label] = text.match(/^label_values\((.*), (\w+)\)$/) ?? [];
  if (label) {
    return [...new Set((await query(series)).map((r) => r.metric[label]).filter(Boolean))].sort();
  }
  const lines = (await query(text.replace(/^query_result/, ""))).map(({ metric, value }) =>
    `{${Object.entries(metric).map(([name, v]) => `${name}="${v}"`).join(",")}} ${value[1]} ${value[0] * 1000}`);
  return lines.map((line) => grafana.stringToJsRegex(variable.regex).exec(line).groups).map((g) => `${g.text} = ${g.value}`).sort();
}

async function showView(view) {
  const seen = {};
  for (const panel of dashboard.panels.filter((p) => p.type !== "row")) {
    seen[panel.title] = await showPanel(panel, view);
  }
  for (const variable of dashboard.templating.list.filter((v) => v.type === "query")) {
    seen[`$${variable.name}`] = await showVariable(variable, view);
  }
  for (const { name, expr, titleFormat, textFormat } of dashboard.annotations.list) {
    const events = await query(interpolate(expr, view), true);
    seen[`@${name}`] = events.map(({ metric }) => legend(`${titleFormat}: ${textFormat}`, metric).replace(/ +/g, " ")).sort();
  }
  return seen;
}

const views = [];
for (const view of input.views) {
  views.push(await showView(view));
}
console.log(JSON.stringify(views));
