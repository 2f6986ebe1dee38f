package test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/cli"
	monitoringv1 "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/json"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

func TestPrometheusRuleIsGenerated(t *testing.T) {
	var rule strings.Builder
	rule.WriteString(`# Written by "make generate" from deploy/prometheus/rules.yml. Edit that file.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: quickbi-exporter
spec:
`)
	for line := range strings.Lines(read(t, rulesFile)) {
		if line != "\n" {
			rule.WriteString("  ")
		}
		rule.WriteString(line)
	}
	golden(t, "../deploy/kubernetes/prometheus-operator/prometheusrule.yaml", rule.String())
}

type manifests struct {
	deployment appsv1.Deployment
	service    corev1.Service
	account    corev1.ServiceAccount
	config     corev1.ConfigMap
	monitor    monitoringv1.ServiceMonitor
	rule       monitoringv1.PrometheusRule
}

// kustomize builds the kustomization and decodes it as an API server in strict
// mode does.
func kustomize(t *testing.T, withComponents bool) manifests {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS("../deploy/kubernetes")))
	if withComponents {
		write(t, dir, "kustomization.yaml", strings.ReplaceAll(read(t, dir+"/kustomization.yaml"), "#  - ", "  - "))
	}
	resources, err := krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), dir)
	check(t, err)
	var m manifests
	targets := map[string]any{
		"apps/v1 Deployment": &m.deployment, "v1 Service": &m.service, "v1 ServiceAccount": &m.account, "v1 ConfigMap": &m.config,
		"monitoring.coreos.com/v1 ServiceMonitor": &m.monitor, "monitoring.coreos.com/v1 PrometheusRule": &m.rule,
	}
	for _, resource := range resources.Resources() {
		data, err := resource.MarshalJSON()
		check(t, err)
		if problems, err := json.UnmarshalStrict(data, targets[resource.GetApiVersion()+" "+resource.GetKind()]); err != nil || len(problems) > 0 {
			t.Errorf("%s: %v %v", resource.CurId(), err, problems)
		}
	}
	return m
}

func selects(selector, target map[string]string) bool {
	return len(selector) > 0 && labels.SelectorFromSet(selector).Matches(labels.Set(target))
}

func TestKubernetesBase(t *testing.T) {
	m := kustomize(t, false)
	pod := m.deployment.Spec.Template
	container := pod.Spec.Containers[0]
	for claim, holds := range map[string]bool{
		"the Deployment selects its pods": selects(m.deployment.Spec.Selector.MatchLabels, pod.Labels),
		"the Service selects the pods":    selects(m.service.Spec.Selector, pod.Labels) && m.service.Spec.Ports[0].TargetPort.StrVal == container.Ports[0].Name,
		"the pod mounts the ConfigMap":    pod.Spec.Volumes[0].ConfigMap.Name == m.config.Name,
		"the pod has no API token":        pod.Spec.ServiceAccountName == m.account.Name && !*m.account.AutomountServiceAccountToken,
		"credentials come from a Secret":  container.EnvFrom[0].SecretRef != nil,
		"memory is limited":               !container.Resources.Limits.Memory().IsZero(),
		"the image has this version":      strings.HasSuffix(container.Image, ":"+strings.TrimSpace(read(t, "../VERSION"))),
		"the container is hardened": *pod.Spec.SecurityContext.RunAsNonRoot && *container.SecurityContext.ReadOnlyRootFilesystem &&
			!*container.SecurityContext.AllowPrivilegeEscalation && slices.Contains(container.SecurityContext.Capabilities.Drop, "ALL"),
	} {
		if !holds {
			t.Errorf("not true: %s", claim)
		}
	}

	// The real binary takes the pod's flags and configuration, and answers its probes.
	s := newSite(t, simulator.Organization{}, "")
	s.configure(m.config.Data["config.yml"])
	exporter := s.serve(strings.Fields(strings.ReplaceAll(strings.Join(container.Args, " "), container.VolumeMounts[0].MountPath, s.dir))...)
	exporter.get(t, container.LivenessProbe.HTTPGet.Path)
	exporter.get(t, container.ReadinessProbe.HTTPGet.Path)
}

func TestKubernetesComponents(t *testing.T) {
	m := kustomize(t, true)
	if !selects(m.monitor.Spec.Selector.MatchLabels, m.service.Labels) || m.monitor.Spec.Endpoints[0].Port != m.service.Spec.Ports[0].Name {
		t.Error("the ServiceMonitor does not select the Service")
	}
	if len(m.rule.Spec.Groups) != 2 {
		t.Errorf("%d rule groups", len(m.rule.Spec.Groups))
	}
	pod := m.deployment.Spec.Template.Spec
	container := pod.Containers[0]
	tokenFile := corev1.EnvVar{
		Name:  "ALIBABA_CLOUD_OIDC_TOKEN_FILE",
		Value: container.VolumeMounts[0].MountPath + "/" + pod.Volumes[0].Projected.Sources[0].ServiceAccountToken.Path,
	}
	if len(container.EnvFrom) > 0 || !slices.Contains(container.Env, tokenFile) || len(container.VolumeMounts) != 2 {
		t.Errorf("with RRSA, the container is %+v", container)
	}
}

func TestCompose(t *testing.T) {
	options, err := cli.NewProjectOptions([]string{"../deploy/compose.yml"})
	check(t, err)
	project, err := options.LoadProject(t.Context())
	check(t, err)
	for name, service := range project.Services {
		if len(service.Ports) != 1 || service.Ports[0].HostIP != "127.0.0.1" {
			t.Errorf("%s publishes %+v", name, service.Ports)
		}
		for _, volume := range service.Volumes {
			_, err := os.Stat(volume.Source)
			check(t, err)
		}
	}
	contains(t, read(t, filepath.Join(project.Services["quickbi-exporter"].Build.Context, "Dockerfile")), "EXPOSE 19520")
	contains(t, read(t, "../deploy/prometheus/prometheus.yml"), `"quickbi-exporter:19520"`)
	contains(t, read(t, "../deploy/grafana/provisioning/datasources/prometheus.yml"), "http://"+project.Services["prometheus"].Name+":9090")
}
