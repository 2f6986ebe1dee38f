package collector

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

// apiMetrics counts attempts. It outlives the clients that a reload replaces.
type apiMetrics struct {
	registry *prometheus.Registry
	requests *prometheus.CounterVec
	errors   *prometheus.CounterVec
	duration *prometheus.HistogramVec
}

func newAPIMetrics() *apiMetrics {
	registry := prometheus.NewRegistry()
	factory := promauto.With(registry)
	return &apiMetrics{
		registry: registry,
		requests: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "quickbi_api_requests_total",
			Help: "Requests sent to Quick BI, retries included.",
		}, []string{"operation"}),
		errors: factory.NewCounterVec(prometheus.CounterOpts{
			Name: "quickbi_api_errors_total",
			Help: "Requests to Quick BI that failed, retries included.",
		}, []string{"operation", "code"}),
		duration: factory.NewHistogramVec(prometheus.HistogramOpts{
			Name:    "quickbi_api_request_duration_seconds",
			Help:    "Duration of requests to Quick BI, without the wait for the rate limit.",
			Buckets: []float64{.025, .05, .1, .25, .5, 1, 2.5, 5, 10},
		}, []string{"operation"}),
	}
}

func (m *apiMetrics) observe(a apiclient.Attempt) {
	m.requests.WithLabelValues(a.Operation).Inc()
	m.duration.WithLabelValues(a.Operation).Observe(a.Took.Seconds())
	if a.Failure != "" {
		m.errors.WithLabelValues(a.Operation, a.Failure).Inc()
	}
}

// expect starts the likely series at 0, as rate() misses a counter's first value.
func (m *apiMetrics) expect(operations []string) {
	for _, operation := range operations {
		m.requests.WithLabelValues(operation)
		for _, code := range []string{
			"Throttling", "Throttling.User", "Throttling.Api", "Network", "Timeout", "HTTP5xx", "Internal.System.Error", "ServiceUnavailable",
			"InvalidReply", "InvalidSecurityToken", "Ram.AuthCheck.Error", "Access.Forbidden", "Invalid.Workspace", "Other",
		} {
			m.errors.WithLabelValues(operation, code)
		}
	}
}
