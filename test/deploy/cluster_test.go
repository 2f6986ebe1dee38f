//go:build packaging

package deploy

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	monitoringv1 "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/yaml"

	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// cluster is a real API server on loopback. It has no controllers and no nodes, so it judges, and runs nothing.
type cluster struct {
	t   *testing.T
	dir string // has the kubeconfig, and a copy of deploy
}

// The Operator's own types judge its resources, in manifests.add.
const operatorResource = `---
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata: {name: %[2]ss.monitoring.coreos.com}
spec:
  group: monitoring.coreos.com
  scope: Namespaced
  names: {kind: %[1]s, plural: %[2]ss}
  versions: [{name: v1, served: true, storage: true, schema: {openAPIV3Schema: {type: object, x-kubernetes-preserve-unknown-fields: true}}}]
`

func startCluster(t *testing.T) cluster {
	c := cluster{t, t.TempDir()}
	rig.Check(t, os.CopyFS(c.dir+"/deploy", os.DirFS("../deploy")))
	etcd, peers, server := "http://"+rig.FreeAddress(t), "http://"+rig.FreeAddress(t), rig.FreeAddress(t)
	rig.Start(t, rig.Isolated(c.dir, "etcd", "--data-dir=etcd", "--unsafe-no-fsync", "--listen-client-urls="+etcd, "--advertise-client-urls="+etcd,
		"--listen-peer-urls="+peers, "--initial-advertise-peer-urls="+peers, "--initial-cluster=default="+peers))
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	rig.Check(t, err)
	rig.WriteFile(t, c.dir, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)})))
	rig.WriteFile(t, c.dir, "tokens.csv", "token,admin,1,system:masters\n")
	_, port, err := net.SplitHostPort(server)
	rig.Check(t, err)
	rig.Start(t, rig.Isolated(c.dir, "kube-apiserver", "--etcd-servers="+etcd, "--cert-dir=certificates", "--secure-port="+port, "--token-auth-file=tokens.csv",
		"--bind-address=127.0.0.1", "--advertise-address=127.0.0.1", "--endpoint-reconciler-type=none", "--service-cluster-ip-range=10.0.0.0/24",
		"--service-account-issuer=https://localhost", "--service-account-key-file=key.pem", "--service-account-signing-key-file=key.pem",
		"--disable-admission-plugins=ServiceAccount,StorageObjectInUseProtection"))
	rig.WriteFile(t, c.dir, "kubeconfig", `{current-context: c, contexts: [{name: c, context: {cluster: c, user: u}}], users: [{name: u, user: {token: token}}],
		clusters: [{name: c, cluster: {server: "https://`+server+`", insecure-skip-tls-verify: true}}]}`)
	rig.Eventually(t, "the API server", func() bool { return c.command("kubectl get --raw=/readyz").Run() == nil })

	for _, kind := range []string{"ServiceMonitor", "PrometheusRule"} {
		c.run("kubectl apply -f " + rig.WriteFile(t, c.dir, "crd.yaml", fmt.Sprintf(operatorResource, kind, strings.ToLower(kind))))
	}
	c.run("kubectl wait --for=condition=Established crd --all")
	return c
}

func (c cluster) command(script string) *exec.Cmd {
	cmd := rig.Isolated(c.dir, "sh", "-ec", script)
	cmd.Env = append(cmd.Env, "PATH="+os.Getenv("PATH"), "KUBECONFIG="+c.dir+"/kubeconfig")
	return cmd
}

func (c cluster) run(script string) string {
	c.t.Helper()
	out := rig.MustRun(c.t, c.command(script))
	if strings.Contains(out, "PodSecurity") {
		c.t.Errorf("%s:\n%s", script, out)
	}
	return out
}

func (c cluster) get(what, path string) string {
	c.t.Helper()
	return c.run("kubectl -n monitoring get " + what + " -o 'jsonpath=" + path + "'")
}

// documented returns the first part of docs/kubernetes.md that matches.
func documented(t *testing.T, pattern string) string {
	match := regexp.MustCompile(pattern).FindStringSubmatch(rig.ReadFile(t, "../docs/kubernetes.md"))
	if match == nil {
		t.Fatalf("the docs have no %s", pattern)
	}
	return match[len(match)-1]
}

func TestPackagingOnAnAPIServer(t *testing.T) {
	c := startCluster(t)
	rig.WriteFile(t, c.dir, "credentials.env", "ALIBABA_CLOUD_ACCESS_KEY_ID=id\n")
	c.run(documented(t, `kubectl create namespace.*\n.*create secret.*`))
	c.run("kubectl label namespace monitoring pod-security.kubernetes.io/enforce=restricted pod-security.kubernetes.io/warn=restricted")
	for name, test := range map[string]func(*testing.T, cluster){
		"the docs' commands keep the claim":     testTheDocumentedChart,
		"each release upgrades and rolls back":  testChartUpgrades,
		"a claim of the user's own rolls out":   testOwnClaim,
		"the kustomization gains a claim later": testKustomizationUpgrades,
		"two copies are each scraped once":      testTwoCopies,
	} {
		t.Run(name, func(t *testing.T) { test(t, cluster{t, c.dir}) })
	}
}

const claimSize = "{.spec.volumeClaimTemplates[0].spec.resources.requests.storage}"

func testTheDocumentedChart(t *testing.T, c cluster) {
	c.run(documented(t, `helm install .*`) + " --set persistence.enabled=true --set persistence.storageClass=alicloud-disk-topology-alltype")
	defer c.run("helm uninstall quickbi-exporter -n monitoring")
	rig.WriteFile(t, c.dir, "baseline.yml", "version: 1")
	c.run(documented(t, `helm upgrade .*`))
	rig.Contains(t, c.get("statefulset/quickbi-exporter", claimSize+" {..image}"), "20Gi YOUR_REGISTRY/")
	rig.Contains(t, c.get("configmap/quickbi-exporter", "{.data}"), "baseline.yml")

	// With no node, the pod that restores can only be judged.
	restore := strings.NewReplacer("YOUR_REGISTRY", "registry.invalid", "--rm -i", "--dry-run=server -o yaml", "< backup.db", "").Replace(documented(t, `(?s)kubectl -n monitoring run restore.*?< backup.db`))
	rig.Contains(t, c.run(restore), "claimName: store-quickbi-exporter-0", "mountPath: /store", "- --storage.path=/store")
}

func testChartUpgrades(t *testing.T, c cluster) {
	const onACK = "persistence: {enabled: true, storageClass: alicloud-disk-topology-alltype}"
	old := rig.ReleasedDeployFiles(t) + strings.TrimPrefix(chartDir, "..")
	for _, values := range []string{"", onACK, manyOptions} {
		flags := " -n monitoring " + withValues(t, values)
		c.run("helm install quickbi-exporter " + old + flags)
		notes := c.run("helm upgrade quickbi-exporter deploy/helm/quickbi-exporter" + flags)
		if values == onACK && (c.get("statefulset/quickbi-exporter", claimSize) != "20Gi" || strings.Contains(notes, "delete")) {
			t.Errorf("the claim is not kept:\n%s", notes)
		}
		c.run("helm rollback quickbi-exporter -n monitoring; helm uninstall quickbi-exporter -n monitoring")
	}
}

func testOwnClaim(t *testing.T, c cluster) {
	const claim = "persistentVolumeClaim: {claimName: c}}]\n"
	own := documented(t, `extraVolumes: .*`)
	old := rig.ReleasedDeployFiles(t) + strings.TrimPrefix(chartDir, "..")
	for values, surge := range map[string]string{
		own: "0",
		"extraVolumes: [{name: a, " + claim + "extraVolumeMounts: [{name: a, mountPath: /var/lib/quickbi_exporter}]":            "0",
		"extraVolumes: [{name: a, " + claim + "extraVolumeMounts: [{name: a, mountPath: /a}]\nextraArgs: [--storage.path=/a/b]": "0",
		"extraVolumes: [{name: a, " + claim + "extraVolumeMounts: [{name: a, mountPath: /var/lib}]":                             "25%",
		"extraVolumes: [{name: store, emptyDir: {}}]":                                                                           "25%",
	} {
		flags := " -n monitoring " + withValues(t, values)
		c.run("helm install quickbi-exporter " + old + flags + "; helm upgrade quickbi-exporter deploy/helm/quickbi-exporter" + flags)
		if got := c.get("deployment/quickbi-exporter", "{.spec.strategy.rollingUpdate.maxSurge}"); got != surge {
			t.Errorf("a surge of %s with %s", got, values)
		}
		c.run("helm rollback quickbi-exporter -n monitoring; helm uninstall quickbi-exporter -n monitoring")
	}
	out, _ := c.command("helm install both deploy/helm/quickbi-exporter -n monitoring --set persistence.enabled=true " + withValues(t, own)).CombinedOutput()
	rig.Contains(t, string(out), "extraVolumes has a volume named store")
}

// copyKustomization returns a copy with some components turned on, and more lines.
func copyKustomization(t *testing.T, source, more string, components ...string) string {
	dir := t.TempDir()
	rig.Check(t, os.CopyFS(dir, os.DirFS(source+"/deploy/kubernetes")))
	text := rig.ReadFile(t, dir+"/kustomization.yaml")
	for _, name := range components {
		text = strings.Replace(text, "#  - "+name, "  - "+name, 1)
	}
	rig.WriteFile(t, dir, "kustomization.yaml", text+more)
	return dir
}

func testKustomizationUpgrades(t *testing.T, c cluster) {
	old := rig.ReleasedDeployFiles(t)
	firsts := []string{copyKustomization(t, "..", ""), copyKustomization(t, old, ""), copyKustomization(t, old, "", "volume-claim")}
	withClaim := copyKustomization(t, "..", "", "volume-claim", "prometheus-operator")
	for _, apply := range []string{"kubectl apply -k ", "kubectl apply --server-side -k "} {
		for _, first := range firsts {
			c.run(apply + first + "; " + apply + withClaim)
			rig.Contains(t, c.get("deployment/quickbi-exporter", "{..maxSurge} {..claimName}"), "0 quickbi-exporter")
			c.run(apply + copyKustomization(t, "..", "") + "; kubectl delete -k " + withClaim)
		}
	}
}

func testTwoCopies(t *testing.T, c cluster) {
	lines := documented(t, "(?s)```yaml\n(nameSuffix.*?)```")
	for _, name := range []string{"sales", "finance"} {
		dir := copyKustomization(t, "..", strings.ReplaceAll(lines, "sales", name), "prometheus-operator")
		c.run("kubectl apply --server-side -k " + dir)
		defer c.run("kubectl delete -k " + dir)
		rig.Contains(t, c.get("deployment/quickbi-exporter-"+name, "{..secretRef.name}"), "quickbi-"+name)
	}
	var monitors monitoringv1.ServiceMonitorList
	var services corev1.ServiceList
	rig.Check(t, yaml.Unmarshal([]byte(c.run("kubectl -n monitoring get servicemonitors -o yaml")), &monitors))
	rig.Check(t, yaml.Unmarshal([]byte(c.run("kubectl -n monitoring get services -o yaml")), &services))
	var scraped []string
	for _, monitor := range monitors.Items {
		for _, service := range services.Items {
			if selects(monitor.Spec.Selector.MatchLabels, service.Labels) {
				scraped = append(scraped, service.Name)
			}
		}
	}
	if got := strings.Join(scraped, " "); got != "quickbi-exporter-finance quickbi-exporter-sales" {
		t.Errorf("scraped: %s", got)
	}
}
