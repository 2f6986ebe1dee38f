//go:build packaging

package deploy

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"reflect"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func withValues(t *testing.T, values string) string {
	return "--values=" + rig.WriteFile(t, t.TempDir(), "values.yaml", values)
}

// checkItRuns starts the rendered pod, which must be configured for the site's simulator.
func checkItRuns(t *testing.T, s *rig.Site, m manifests) {
	if !strings.Contains(m.config.Data["config.yml"], s.URL) {
		t.Fatalf("not for the simulator:\n%s", m.config.Data["config.yml"])
	}
	site := *s
	site.T = t
	exporter, _ := kubelet(t, &site, m, map[string]map[string]string{})
	rig.Contains(t, exporter.Get(t, "/metrics"), "\nquickbi_storage_up 1", "\nquickbi_workspace_up{workspace_id=\""+simulator.WorkspaceID(0)+"\"} 1")
}

func TestPackagingHelmWatchesWhatIsAskedFor(t *testing.T) {
	s := rig.NewSite(t, simulator.Generate(3, 0), "")
	listed := ", workspaces: [" + simulator.WorkspaceID(0) + "]"
	for config, want := range map[string]int{
		"": 3, listed: 1, listed + ", discovery: {enabled: true}": 3, listed + ", discovery: {include: Workspace 1}": 2,
		", teams: [{name: a, workspaces: [Workspace 1]}]": 3,
		listed + ", discovery: null":                      1, ", workspaces: []": 3, ", discovery: {exclude: Workspace 1}": 2,
	} {
		m := helmTemplate(t, withValues(t, "config: {endpoint: "+s.URL+config+"}"))
		exporter, _ := kubelet(t, s, m, map[string]map[string]string{})
		metrics := exporter.Get(t, "/metrics")
		if got := strings.Count(metrics, "\nquickbi_workspace_up{"); got != want || strings.Contains(metrics, `workspace_team="a"`) != strings.Contains(config, "teams") {
			t.Errorf("%q watches %d workspaces, want %d", config, got, want)
		}
	}
}

func TestPackagingHelmTakesAPolicyAndItsListsFromASecret(t *testing.T) {
	s := rig.NewSite(t, rig.SmallOrganization(), "")
	policy := rig.WriteFile(t, s.Dir, "policy.yml", "version: 1\nrules:\n  - {name: leavers, people_file: leavers.csv}\n")
	values := "autoReloadInterval: 50ms\npolicyLists: {existingSecret: lists}\nconfig: {endpoint: " + s.URL + ", collect: {members: true, organization_roles: true}}"
	m := helmTemplate(t, withValues(t, values), "--set-file=policy="+policy)
	exporter, dir := kubelet(t, s, m, map[string]map[string]string{"lists": {"leavers.csv": "user_id\n"}})
	rig.Contains(t, exporter.Get(t, "/metrics"), `quickbi_policy_passed{rule="leavers"} 1`)

	files := maps.Clone(m.config.Data)
	files["leavers.csv"] = "user_id\n" + simulator.UserID(0)
	rig.Mount(t, dir, files)
	exporter.AwaitMetric(t, `quickbi_policy_entries{result="holds",rule="leavers"} 1`)
}

func TestPackagingHelmTakesListsFromAVolume(t *testing.T) {
	s := rig.NewSite(t, rig.SmallOrganization(), "")
	policy := rig.WriteFile(t, s.Dir, "policy.yml", "version: 1\nrules:\n  - {name: leavers, people_file: '名单/*.csv'}\n")
	values := "policyLists: {folder: 名单, volume: {persistentVolumeClaim: {claimName: lists}}}\nconfig: {endpoint: " + s.URL + ", collect: {members: true}}"
	m := helmTemplate(t, withValues(t, values), "--set-file=policy="+policy)
	pod := m.pod().Spec
	volume := pod.Volumes[slices.IndexFunc(pod.Volumes, func(v corev1.Volume) bool { return v.PersistentVolumeClaim != nil })]
	mounts := pod.Containers[0].VolumeMounts
	mount := mounts[slices.IndexFunc(mounts, func(m corev1.VolumeMount) bool { return m.Name == volume.Name })]

	exporter, dir := kubelet(t, s, m, map[string]map[string]string{})
	folder := strings.Replace(mount.MountPath, "/etc/quickbi_exporter", dir, 1)
	rig.Check(t, os.Mkdir(folder, 0o700))
	rig.WriteFile(t, folder, "离职.csv", "user_id\n"+simulator.UserID(0))
	exporter.AwaitMetric(t, `quickbi_policy_entries{result="holds",rule="leavers"} 1`)
}

func TestPackagingHelmAsASubchart(t *testing.T) {
	parent := t.TempDir()
	rig.Check(t, os.CopyFS(parent+"/charts/quickbi-exporter", os.DirFS(chartDir)))
	rig.WriteFile(t, parent, "Chart.yaml", "apiVersion: v2\nname: parent\nversion: 1.0.0\ndependencies: [{name: quickbi-exporter, version: '*', condition: quickbi-exporter.enabled}]")
	for _, enabled := range []bool{true, false} {
		out := rig.MustRun(t, exec.Command("helm", "template", parent, withValues(t, fmt.Sprintf("quickbi-exporter: {enabled: %t, podLabels: null, tls: null}", enabled))))
		if strings.Contains(out, "kind: Deployment") != enabled {
			t.Errorf("with enabled: %t, it renders:\n%.300s", enabled, out)
		}
	}
}

func TestPackagingHelmTakesEveryMapAndListAsNull(t *testing.T) {
	var defaults map[string]any
	rig.Check(t, yaml.Unmarshal([]byte(rig.ReadFile(t, chartDir+"/values.yaml")), &defaults))
	s := rig.NewSite(t, simulator.Generate(1, 0), "")
	on := withValues(t, "serviceMonitor: {enabled: true}\nprometheusRule: {enabled: true}\ndashboard: {enabled: true}\nconfig: {endpoint: "+s.URL+"}")
	tried := 0
	var try func(values map[string]any, wrap string)
	try = func(values map[string]any, wrap string) {
		for key, value := range values {
			inner, isMap := value.(map[string]any)
			if _, isList := value.([]any); !isMap && !isList {
				continue
			}
			m := renderChart(t, chartDir, on, withValues(t, fmt.Sprintf(wrap, "{"+key+": null}")))
			if tried++; m.service.Spec.Ports[0].Port != 19520 || !strings.Contains(m.config.Data["config.yml"], "cn-hangzhou") ||
				!strings.Contains(m.pod().Spec.Containers[0].Image, "quickbi_exporter:") {
				t.Errorf("without %s: %+v", key, m.pod())
			}
			if key != "config" { // Without it, the endpoint is the real one.
				t.Run(key, func(t *testing.T) { checkItRuns(t, s, m) })
			}
			try(inner, fmt.Sprintf(wrap, "{"+key+": %s}"))
		}
	}
	if try(defaults, "%s"); tried < 35 {
		t.Errorf("only %d were tried", tried)
	}
}

func TestPackagingHelmValuesAgainstTheChartsOwn(t *testing.T) {
	const own = "{app.kubernetes.io/name: a, app.kubernetes.io/instance: b, app.kubernetes.io/version: c, helm.sh/chart: d}"
	s := rig.NewSite(t, simulator.Generate(1, 0), "")
	m := helmTemplate(t, withValues(t, `
config: {endpoint: `+s.URL+`, credentials: {role_arn: "", external_id: ""}}
commonLabels: `+own+`
podLabels: `+own+`
podAnnotations: `+own+`
service: {annotations: `+own+`}
dashboard: {enabled: true, labels: `+own+`}
serviceMonitor: {enabled: true, interval: 15s, additionalLabels: `+own+`}
credentials: {rrsa: {enabled: true, roleArn: "acs:ram::1:role/r", oidcProviderArn: "acs:ram::1:oidc-provider/p"}}
extraEnv: [{name: ALIBABA_CLOUD_ROLE_ARN, value: mine}]
extraVolumes: [{name: store, emptyDir: {medium: Memory}}]
extraArgs: [--log.format=text, --config.auto-reload-interval, 1s, --storage.path=, --web.telemetry-path=/m]`))
	m.checkWiring(t)
	exporter, _ := kubelet(t, s, m, map[string]map[string]string{})
	endpoint := m.monitor.Spec.Endpoints[0]
	rig.Contains(t, exporter.Get(t, endpoint.Path), "quickbi_workspace_up")
	rig.Contains(t, exporter.Log.String(), "INF Listening")
	if env := fmt.Sprint(m.pod().Spec.Containers[0].Env); endpoint.ScrapeTimeout != "15s" || strings.Count(env, "ALIBABA_CLOUD_ROLE_ARN") != 1 || m.volume("store").EmptyDir.Medium != "Memory" {
		t.Errorf("timeout %s, env %s", endpoint.ScrapeTimeout, env)
	}
	m = helmTemplate(t, withValues(t, "extraArgs: ['--web.listen-address=:8080']\nserviceMonitor: {enabled: true, interval: 1m30s, scrapeTimeout: 80s}"))
	if port := m.pod().Spec.Containers[0].Ports[0].ContainerPort; port != 8080 || m.monitor.Spec.Endpoints[0].ScrapeTimeout != "80s" {
		t.Errorf("port %d, %+v", port, m.monitor.Spec.Endpoints)
	}
}

func TestPackagingHelmFollowsTheRoutePrefix(t *testing.T) {
	s := rig.NewSite(t, simulator.Generate(1, 0), "")
	for args, want := range map[string]string{
		"--web.external-url=https://example.com/quickbi/":                      "/quickbi/metrics",
		"--web.external-url=https://example.com/quickbi, --web.route-prefix=/": "",
		"--web.route-prefix, a/b/, --web.telemetry-path=/m":                    "/a/b/m",
	} {
		m := helmTemplate(t, withValues(t, "config: {endpoint: "+s.URL+"}\nserviceMonitor: {enabled: true}\nextraArgs: ["+args+"]"))
		exporter, _ := kubelet(t, s, m, map[string]map[string]string{"quickbi-exporter-credentials": {}})
		container, endpoint := m.pod().Spec.Containers[0], m.monitor.Spec.Endpoints[0]
		if endpoint.Path != want || !endpoint.HonorLabels {
			t.Errorf("with %s: %+v", args, endpoint)
		}
		rig.Contains(t, exporter.Get(t, cmp.Or(endpoint.Path, "/metrics")), "quickbi_exporter_build_info")
		rig.Contains(t, exporter.Get(t, container.LivenessProbe.HTTPGet.Path), "Healthy")
		rig.Contains(t, exporter.Get(t, container.ReadinessProbe.HTTPGet.Path), "Ready")
	}
}

func TestPackagingHelmRefusesWhatItWouldSpoil(t *testing.T) {
	for values, want := range map[string]string{
		"config: {credentials: {external_id: 12345678901234567}}": "config.credentials.external_id is a number too long for Helm, which has rounded it; put it in quotes",
		"config: {workspaces: [{id: 12345678901234567}]}":         "config.workspaces.0.id is a number too long",
		"baseline: " + strings.Repeat("x", 1<<20+1):               "name it in config.baseline_file",
	} {
		out, _ := exec.Command("helm", "template", chartDir, withValues(t, values)).CombinedOutput()
		rig.Contains(t, string(out), want)
	}
	for _, id := range []string{`"12345678901234567"`, "1234567890123456"} {
		rig.Contains(t, helmTemplate(t, withValues(t, "config: {credentials: {external_id: "+id+"}}")).config.Data["config.yml"], "external_id: "+id)
	}
}

func TestPackagingHelmOnACK(t *testing.T) {
	s := rig.NewSite(t, simulator.Generate(1, 0), "")
	m := helmTemplate(t, withValues(t, "persistence: {enabled: true, storageClass: alicloud-disk-topology-alltype}\nconfig: {endpoint: "+s.URL+"}"))
	checkItRuns(t, s, m)
	if size := m.statefulSet.Spec.VolumeClaimTemplates[0].Spec.Resources.Requests.Storage(); size.String() != "20Gi" {
		t.Errorf("the claim is for %s", size)
	}
	notes := rig.MustRun(t, exec.Command("helm", "install", "audit", chartDir, "--dry-run=client", "--set=persistence.enabled=true"))
	rig.Contains(t, notes, "persistence.storageClass=alicloud-disk-topology-alltype and persistence.size=20Gi")
}

// What an upgrade cannot change must be as the released chart rendered it, and so must the pod, but for its image and its startup probe.
func TestPackagingHelmRendersWhatTheReleaseDid(t *testing.T) {
	old := rig.ReleasedDeployFiles(t) + strings.TrimPrefix(chartDir, "..")
	for _, values := range []string{
		"", "persistence: {enabled: true}", "persistence: {enabled: true, storageClass: fast, size: 5Gi}\nnameOverride: other\nresources: null",
		rig.ReadFile(t, old+"/values.yaml"), manyOptions, "tls: {enabled: true, existingSecret: s}\nbasicAuth: {users: {a: $2y$x}}\ncredentials: {existingSecret: ''}",
	} {
		fixed := func(m manifests) []any {
			pod := m.pod().Spec
			pod.Containers[0].Image, pod.Containers[0].StartupProbe = "", nil
			return []any{m.deployment.Name, m.deployment.Spec.Selector, m.statefulSet.Name, m.statefulSet.Spec.Selector, m.statefulSet.Spec.VolumeClaimTemplates,
				m.statefulSet.Spec.ServiceName, m.service.Spec, m.config.Data, m.monitor.Spec, pod}
		}
		if got, want := fixed(renderChart(t, chartDir, withValues(t, values))), fixed(renderChart(t, old, withValues(t, values))); !reflect.DeepEqual(got, want) {
			t.Errorf("with %.80q:\ngot  %v\nwant %v", values, got, want)
		}
	}
}
