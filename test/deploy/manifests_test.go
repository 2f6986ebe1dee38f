package deploy

import (
	"cmp"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/cli"
	monitoringv1 "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/json"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

const chartDir = "../deploy/helm/quickbi-exporter"

func TestPrometheusRuleIsGenerated(t *testing.T) {
	var rule strings.Builder
	rule.WriteString(`# Written by "make generate" from deploy/prometheus/rules.yml. Edit that file.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: quickbi-exporter
spec:
`)
	for line := range strings.Lines(rig.ReadFile(t, rig.RulesFile)) {
		if line != "\n" {
			rule.WriteString("  ")
		}
		rule.WriteString(line)
	}
	rig.Golden(t, "../deploy/kubernetes/prometheus-operator/prometheusrule.yaml", rule.String())
}

func TestTheChartsFilesAreGenerated(t *testing.T) {
	rig.Golden(t, chartDir+"/files/rules.yml", rig.ReadFile(t, rig.RulesFile))
	rig.Golden(t, chartDir+"/files/permission-sprawl.json", rig.GenerateDashboard(t))
}

type manifests struct {
	deployment        appsv1.Deployment
	statefulSet       appsv1.StatefulSet
	service           corev1.Service
	account           corev1.ServiceAccount
	config, dashboard corev1.ConfigMap
	secret            corev1.Secret
	claim             corev1.PersistentVolumeClaim
	monitor           monitoringv1.ServiceMonitor
	rule              monitoringv1.PrometheusRule
}

// add decodes a resource as an API server in strict mode does.
func (m *manifests) add(t *testing.T, data []byte) {
	var head metav1.PartialObjectMetadata
	rig.Check(t, json.UnmarshalCaseSensitivePreserveInts(data, &head))
	target := map[string]any{
		"apps/v1 Deployment": &m.deployment, "apps/v1 StatefulSet": &m.statefulSet, "v1 Service": &m.service, "v1 ServiceAccount": &m.account,
		"v1 ConfigMap": &m.config, "v1 Secret": &m.secret, "v1 PersistentVolumeClaim": &m.claim,
		"monitoring.coreos.com/v1 ServiceMonitor": &m.monitor, "monitoring.coreos.com/v1 PrometheusRule": &m.rule,
	}[head.APIVersion+" "+head.Kind]
	if strings.HasSuffix(head.Name, "-dashboard") {
		target = &m.dashboard
	}
	if problems, err := json.UnmarshalStrict(data, target); err != nil || len(problems) > 0 || head.Namespace != "monitoring" {
		t.Errorf("%s %s/%s: %v %v", head.Kind, head.Namespace, head.Name, err, problems)
	}
}

func (m manifests) pod() corev1.PodTemplateSpec {
	if m.statefulSet.Name != "" {
		return m.statefulSet.Spec.Template
	}
	return m.deployment.Spec.Template
}

func (m manifests) volume(name string) corev1.Volume {
	for _, volume := range m.pod().Spec.Volumes {
		if volume.Name == name {
			return volume
		}
	}
	return corev1.Volume{}
}

// stopsBeforeItStarts reports whether a rollout ends the old pod without waiting for the new one.
func (m manifests) stopsBeforeItStarts() bool {
	rollout := m.deployment.Spec.Strategy.RollingUpdate
	return rollout != nil && rollout.MaxSurge.IntValue() == 0 && rollout.MaxUnavailable.IntValue() == 1
}

func kustomize(t *testing.T, withComponents bool) (m manifests) {
	dir := t.TempDir()
	rig.Check(t, os.CopyFS(dir, os.DirFS("../deploy/kubernetes")))
	if withComponents {
		rig.WriteFile(t, dir, "kustomization.yaml", strings.ReplaceAll(rig.ReadFile(t, dir+"/kustomization.yaml"), "#  - ", "  - "))
	}
	resources, err := krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), dir)
	rig.Check(t, err)
	for _, resource := range resources.Resources() {
		data, err := resource.MarshalJSON()
		rig.Check(t, err)
		m.add(t, data)
	}
	return m
}

func selects(selector, target map[string]string) bool {
	return len(selector) > 0 && labels.SelectorFromSet(selector).Matches(labels.Set(target))
}

func (m manifests) checkWiring(t *testing.T) {
	t.Helper()
	pod, selector := m.pod(), cmp.Or(m.deployment.Spec.Selector, m.statefulSet.Spec.Selector)
	container := pod.Spec.Containers[0]
	for claim, holds := range map[string]bool{
		"the workload selects its pods": selects(selector.MatchLabels, pod.Labels),
		"the Service selects the pods":  selects(m.service.Spec.Selector, pod.Labels) && m.service.Spec.Ports[0].TargetPort.StrVal == container.Ports[0].Name,
		"a ServiceMonitor selects the Service": m.monitor.Name == "" ||
			selects(m.monitor.Spec.Selector.MatchLabels, m.service.Labels) && m.monitor.Spec.Endpoints[0].Port == m.service.Spec.Ports[0].Name,
		"the pod mounts the ConfigMap": m.volume("config").ConfigMap.Name == m.config.Name,
		"each mount has one volume": len(container.VolumeMounts) == len(pod.Spec.Volumes)+len(m.statefulSet.Spec.VolumeClaimTemplates) &&
			!slices.ContainsFunc(container.VolumeMounts, func(mount corev1.VolumeMount) bool { return m.volume(mount.Name).Name == "" && mount.Name != "store" }),
		"the pod has no API token":        pod.Spec.ServiceAccountName == m.account.Name && !*m.account.AutomountServiceAccountToken,
		"credentials come from one place": (len(container.EnvFrom) == 1 && container.EnvFrom[0].SecretRef != nil) != (m.volume("rrsa").Projected != nil),
		"memory is limited":               !container.Resources.Limits.Memory().IsZero(),
		"the image has this version":      strings.HasSuffix(container.Image, ":"+strings.TrimSpace(rig.ReadFile(t, "../VERSION"))),
		"the container is hardened": *pod.Spec.SecurityContext.RunAsNonRoot && *container.SecurityContext.ReadOnlyRootFilesystem &&
			!*container.SecurityContext.AllowPrivilegeEscalation && slices.Contains(container.SecurityContext.Capabilities.Drop, "ALL"),
	} {
		if !holds {
			t.Errorf("not true: %s", claim)
		}
	}
}

func (m manifests) checkRRSA(t *testing.T, vpcRegion string) {
	t.Helper()
	container := m.pod().Spec.Containers[0]
	mount := container.VolumeMounts[slices.IndexFunc(container.VolumeMounts, func(mount corev1.VolumeMount) bool { return mount.Name == "rrsa" })]
	for name, value := range map[string]string{
		"OIDC_TOKEN_FILE": mount.MountPath + "/" + m.volume("rrsa").Projected.Sources[0].ServiceAccountToken.Path,
		"STS_REGION":      vpcRegion, "VPC_ENDPOINT_ENABLED": "true", "ECS_METADATA_DISABLED": "true",
	} {
		if !slices.Contains(container.Env, corev1.EnvVar{Name: "ALIBABA_CLOUD_" + name, Value: value}) {
			t.Errorf("%s is not %q in %v", name, value, container.Env)
		}
	}
}

func (m manifests) checkRules(t *testing.T) {
	t.Helper()
	var got []rig.Rule
	for _, group := range m.rule.Spec.Groups {
		for _, r := range group.Rules {
			got = append(got, rig.Rule{Alert: r.Alert, Record: r.Record, Expr: r.Expr.StrVal, Annotations: r.Annotations})
		}
	}
	if want, _ := rig.ReadRules(t, rig.RulesFile); !reflect.DeepEqual(got, want) {
		t.Errorf("the PrometheusRule has %v", got)
	}
}

func TestKubernetesBase(t *testing.T) {
	m := kustomize(t, false)
	m.checkWiring(t)

	// The real binary takes the pod's flags and configuration, and answers its probes.
	s, container := rig.NewSite(t, simulator.Organization{}, ""), m.pod().Spec.Containers[0]
	s.Configure(m.config.Data["config.yml"])
	move := strings.NewReplacer(container.VolumeMounts[0].MountPath, s.Dir, container.VolumeMounts[1].MountPath, t.TempDir())
	exporter := s.Serve(strings.Fields(move.Replace(strings.Join(container.Args, " ")))...)
	exporter.Get(t, container.LivenessProbe.HTTPGet.Path)
	exporter.Get(t, container.ReadinessProbe.HTTPGet.Path)
	rig.Contains(t, exporter.Get(t, "/metrics"), "\nquickbi_storage_up 1")
}

func TestKubernetesComponents(t *testing.T) {
	m := kustomize(t, true)
	m.checkWiring(t)
	m.checkRRSA(t, "")
	m.checkRules(t)
	store := m.volume("store")
	if store.EmptyDir != nil || store.PersistentVolumeClaim.ClaimName != m.claim.Name || !m.stopsBeforeItStarts() || m.monitor.Name == "" {
		t.Errorf("with a claim, the store is %+v", store)
	}
	if claim := m.claim.Spec; *claim.StorageClassName != "alicloud-disk-topology-alltype" || claim.Resources.Requests.Storage().String() != "20Gi" {
		t.Errorf("on ACK, the claim is %+v", claim)
	}
}

func TestCompose(t *testing.T) {
	options, err := cli.NewProjectOptions([]string{"../deploy/compose.yml"})
	rig.Check(t, err)
	project, err := options.LoadProject(t.Context())
	rig.Check(t, err)
	for name, service := range project.Services {
		if len(service.Ports) != 1 || service.Ports[0].HostIP != "127.0.0.1" {
			t.Errorf("%s publishes %+v", name, service.Ports)
		}
		for _, volume := range service.Volumes {
			if _, err := os.Stat(volume.Source); err != nil && volume.Type == "bind" {
				t.Error(err)
			}
		}
	}
	exporter := project.Services["quickbi-exporter"]
	rig.Contains(t, rig.ReadFile(t, filepath.Join(exporter.Build.Context, "Dockerfile")), "EXPOSE 19520", "VOLUME "+exporter.Volumes[0].Target+"\n")
	rig.Contains(t, strings.Join(exporter.Command, " "), "--storage.path="+exporter.Volumes[0].Target)
	rig.Contains(t, rig.ReadFile(t, project.Services["prometheus"].Volumes[0].Source), `"quickbi-exporter:19520"`, `"`+project.Services["alertmanager"].Name+`:9093"`)
	rig.Contains(t, rig.ReadFile(t, "../deploy/grafana/provisioning/datasources/prometheus.yml"), "http://"+project.Services["prometheus"].Name+":9090")
}
