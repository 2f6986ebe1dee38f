package exposition

import (
	"compress/gzip"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	dto "github.com/prometheus/client_model/go"

	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
)

// counted makes gauges of one series, and counts how often one is built.
type counted struct{ built int }

func (c *counted) gauge(name string, value uint64) gauge.Partitioned {
	def := gauge.Def{Name: name, Help: "Help."}
	series := func() []*dto.Metric {
		c.built++
		return []*dto.Metric{new(gauge.Builder).Series(def, float64(value))}
	}
	return gauge.Partitioned{Def: def, Parts: []gauge.Part{{Key: value, Series: series}}}
}

func scrape(t *testing.T, e *Encoder, query, encoding string, m Metrics) string {
	t.Helper()
	request, response := httptest.NewRequest(http.MethodGet, "/?"+query, nil), httptest.NewRecorder()
	request.Header.Set("Accept-Encoding", encoding)
	reply, err := e.Encode(request, m)
	if err == nil {
		err = reply.Send(response)
	}
	if err != nil {
		t.Fatal(err)
	}
	if encoding != "gzip" {
		return response.Body.String()
	}
	unpacked, err := gzip.NewReader(response.Body)
	if err != nil {
		t.Fatal(err)
	}
	unpacked.Multistream(false) // As some clients are.
	text, err := io.ReadAll(unpacked)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestKeptAndLooseFamiliesComeInOrder(t *testing.T) {
	var c counted
	var e Encoder
	var loose gauge.Set
	loose.Add(gauge.Def{Name: "b", Help: "Help."}, 2)
	empty := gauge.Partitioned{Def: gauge.Def{Name: "d"}}
	const want = "# HELP a Help.\n# TYPE a gauge\na 1\n# HELP b Help.\n# TYPE b gauge\nb 2\n# HELP c Help.\n# TYPE c gauge\nc 3\n"
	for _, encoding := range []string{"identity", "gzip"} {
		m := Metrics{Partitioned: []gauge.Partitioned{c.gauge("c", 3), empty, c.gauge("a", 1)}, Families: loose.Families()}
		if got := scrape(t, &e, "", encoding, m); got != want {
			t.Errorf("%s:\n%s", encoding, got)
		}
	}
	if c.built != 2 {
		t.Errorf("%d parts were built, want each once", c.built)
	}
}

func TestAScrapeOfSomeNamesSweepsThoseAndKeepsTheRest(t *testing.T) {
	var c counted
	var e Encoder
	for _, step := range []struct {
		why, query string
		a          uint64
		built      int
	}{
		{"the first", "", 1, 2},
		{"a has changed", "name[]=a", 2, 1},
		{"its new output is kept", "name[]=a", 2, 0},
		{"its old output was dropped", "name[]=a", 1, 1},
		{"b is still kept", "", 1, 0},
	} {
		c.built = 0
		scrape(t, &e, step.query, "identity", Metrics{Partitioned: []gauge.Partitioned{c.gauge("a", step.a), c.gauge("b", 1)}})
		if c.built != step.built {
			t.Errorf("%s: built %d parts, want %d", step.why, c.built, step.built)
		}
	}
}
