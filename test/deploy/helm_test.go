//go:build packaging

package deploy

import (
	"crypto/tls"
	"errors"
	"maps"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"slices"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// helmTemplate lints and renders the chart.
func helmTemplate(t *testing.T, args ...string) manifests {
	rig.MustRun(t, exec.Command("helm", append([]string{"lint", "--strict", chartDir}, args...)...))
	return renderChart(t, chartDir, args...)
}

func renderChart(t *testing.T, chart string, args ...string) (m manifests) {
	t.Helper()
	out, err := exec.Command("helm", append([]string{"template", "audit", chart, "--namespace=monitoring"}, args...)...).Output()
	if failed, ok := errors.AsType[*exec.ExitError](err); ok {
		t.Fatalf("%v: %s", args, failed.Stderr)
	}
	rig.Check(t, err)
	for document := range strings.SplitSeq(strings.TrimPrefix(string(out), "---\n"), "\n---\n") {
		data, err := yaml.YAMLToJSONStrict([]byte(document))
		rig.Check(t, err)
		m.add(t, data)
	}
	return m
}

// kubelet starts the pod's container, with each mount in a folder of the site.
// It returns the folder of the ConfigMap too.
func kubelet(t *testing.T, s *rig.Site, m manifests, secrets map[string]map[string]string) (exporter *rig.Process, configDir string) {
	pod := m.pod().Spec
	dirs, moves := map[string]string{}, []string{}
	for _, mount := range slices.Backward(pod.Containers[0].VolumeMounts) { // The longer paths come last.
		dirs[mount.Name] = t.TempDir()
		moves = append(moves, mount.MountPath, dirs[mount.Name])
	}
	move := strings.NewReplacer(moves...).Replace
	secrets[m.secret.Name] = map[string]string{"web.yml": move(m.secret.StringData["web.yml"])}
	for _, volume := range pod.Volumes {
		switch {
		case volume.ConfigMap != nil && volume.ConfigMap.Name == m.config.Name:
			rig.Mount(t, dirs[volume.Name], m.config.Data)
		case volume.Name == "config" && volume.Projected.Sources[0].ConfigMap.Name == m.config.Name:
			files := maps.Clone(m.config.Data)
			maps.Copy(files, secrets[volume.Projected.Sources[1].Secret.Name])
			rig.Mount(t, dirs[volume.Name], files)
		case volume.Secret != nil:
			rig.Mount(t, dirs[volume.Name], secrets[volume.Secret.SecretName])
		}
	}
	return s.Serve(strings.Fields(move(strings.Join(pod.Containers[0].Args, " ")))...), dirs["config"]
}

func probe(t *testing.T, address string, p *corev1.Probe) {
	if p.TCPSocket != nil {
		conn, err := net.Dial("tcp", address)
		rig.Check(t, err)
		rig.Check(t, conn.Close())
		return
	}
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}, DisableKeepAlives: true}}
	if status, _ := rig.Send(t, client, http.MethodGet, string(p.HTTPGet.Scheme)+"://"+address+p.HTTPGet.Path); status != http.StatusOK {
		t.Errorf("the probe of %s gets %d", p.HTTPGet.Path, status)
	}
}

func TestPackagingHelmChartRuns(t *testing.T) {
	s := rig.NewSite(t, simulator.Generate(1, 1), rig.DiscoverAll)
	approved, _ := s.Run(0, "baseline")
	donor := httptest.NewTLSServer(nil)
	defer donor.Close()
	rig.WriteCertificate(t, s.Dir, donor)
	secrets := map[string]map[string]string{
		"certificate": {"tls.crt": rig.ReadFile(t, s.Dir+"/cert.pem"), "tls.key": rig.ReadFile(t, s.Dir+"/key.pem")},
		"login":       {"username": "prometheus", "password": "right"},
	}
	const withTLS = "tls: {enabled: true, existingSecret: certificate, serverName: example.com}\n"
	withPassword := "basicAuth: {users: {prometheus: " + rig.HashOf(t, "right") + "}, existingSecret: login}\n"

	for name, values := range map[string]string{
		"plain": "", "TLS": withTLS, "password": withPassword, "all": withTLS + withPassword + "persistence: {enabled: true}\nreplicaCount: 2\n",
	} {
		t.Run(name, func(t *testing.T) {
			file := rig.WriteFile(t, t.TempDir(), "values.yaml", values+"serviceMonitor: {enabled: true}\nautoReloadInterval: 50ms\nconfig: {endpoint: "+s.URL+"}")
			m := helmTemplate(t, "--values="+file, "--set=baseline=version: 1")
			site := *s
			site.T = t
			exporter, configDir := kubelet(t, &site, m, secrets)
			probe(t, exporter.Address, m.pod().Spec.Containers[0].StartupProbe)
			probe(t, exporter.Address, m.pod().Spec.Containers[0].LivenessProbe)
			probe(t, exporter.Address, m.pod().Spec.Containers[0].ReadinessProbe)

			// As Prometheus would, by the ServiceMonitor.
			endpoint, scheme, login := m.monitor.Spec.Endpoints[0], "http", ""
			transport := donor.Client().Transport.(*http.Transport).Clone()
			if endpoint.Scheme != nil {
				scheme, transport.TLSClientConfig.ServerName = string(*endpoint.Scheme), *endpoint.TLSConfig.ServerName
			}
			if auth := endpoint.BasicAuth; auth != nil {
				login = secrets[auth.Username.Name][auth.Username.Key] + ":" + secrets[auth.Password.Name][auth.Password.Key] + "@"
			}
			scrape := func(login string) string {
				_, body := rig.Send(t, &http.Client{Transport: transport}, http.MethodGet, scheme+"://"+login+exporter.Address+"/metrics")
				return body
			}
			rig.Contains(t, scrape(login), "\nquickbi_storage_up 1", "\nquickbi_baseline_in_sync 0")
			if open := strings.Contains(scrape(""), "quickbi_"); open == strings.Contains(values, "basicAuth") || (scheme == "https") != strings.Contains(values, "tls") {
				t.Errorf("by %s, and open to all: %t", scheme, open)
			}

			next := helmTemplate(t, "--values="+file, "--set-file=baseline="+rig.WriteFile(t, t.TempDir(), "baseline.yml", approved))
			if before, after := m.pod(), next.pod(); before.String() != after.String() {
				t.Error("a new baseline makes a new pod")
			}
			rig.Mount(t, configDir, next.config.Data)
			rig.Eventually(t, "the new baseline", func() bool { return strings.Contains(scrape(login), "\nquickbi_baseline_in_sync 1") })
			if strings.Contains(exporter.Log.String(), `"WARN"`) {
				t.Error("the log is not quiet")
			}
			m.checkWiring(t)
			if claims := m.statefulSet.Spec.VolumeClaimTemplates; (len(claims) == 1 && claims[0].Name == "store" && *m.statefulSet.Spec.Replicas == 2) != (name == "all") {
				t.Errorf("claims: %v", claims)
			}
		})
	}
}

const manyOptions = `
credentials: {rrsa: {enabled: true, roleArn: "acs:ram::1:role/r", oidcProviderArn: "acs:ram::1:oidc-provider/p", vpcRegion: cn-beijing}}
prometheusRule: {enabled: true, additionalLabels: {release: prometheus}}
serviceMonitor: {enabled: true, relabelings: [{targetLabel: cluster, replacement: one}]}
dashboard: {enabled: true}
serviceAccount: {name: audit, annotations: {a: b}}
commonLabels: {team: security}
podLabels: {team: other, c: d}
priorityClassName: high
tolerations: [{operator: Exists}]
imagePullSecrets: [{name: pull}]
extraArgs: [--log.level=debug]
extraEnv: [{name: SSL_CERT_FILE, value: /ca/ca.crt}]
extraVolumes: [{name: ca, configMap: {name: ca}}]
extraVolumeMounts: [{name: ca, mountPath: /ca}]`

func TestPackagingHelmChartOptions(t *testing.T) {
	helmTemplate(t).checkWiring(t)
	m := helmTemplate(t, withValues(t, manyOptions))
	m.checkWiring(t)
	m.checkRRSA(t, "cn-beijing")
	m.checkRules(t)
	if m.dashboard.Data["quickbi-permission-sprawl.json"] != rig.ReadFile(t, rig.DashboardFile) || m.dashboard.Labels["grafana_dashboard"] != "1" || m.rule.Labels["release"] != "prometheus" {
		t.Error("the dashboard is not the shipped one, or a label is missing")
	}

	for values, want := range map[string]string{
		"replicas=2": "replicas", "tls.enabled=true": "existingSecret", "credentials.rrsa.enabled=true": "roleArn", "basicAuth.users.a=CANARY": "not a bcrypt hash",
		"basicAuth.users.a=$2y$x,serviceMonitor.enabled=true": "basicAuth.existingSecret",
	} {
		out, err := exec.Command("helm", "template", chartDir, "--set="+values).CombinedOutput()
		if err == nil || !strings.Contains(string(out), want) || strings.Contains(string(out), "CANARY") {
			t.Errorf("%s: %.300s", values, out)
		}
	}
}
