// Package exposition sends metrics as promhttp would, but keeps the encoded and
// compressed output of what has not changed, and shares it between scrapes.
package exposition

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"
	"google.golang.org/protobuf/proto"

	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
)

// Metrics is all that one scrape serves.
type Metrics struct {
	Partitioned []gauge.Partitioned
	Families    []*dto.MetricFamily
}

// Encoder is safe for concurrent use. Its zero value is ready to use.
type Encoder struct {
	mu         sync.Mutex
	kept       map[expfmt.FormatType]*gauge.Cache[piece]
	compressor compressor
	scratch    bytes.Buffer
}

// Reply is an encoded scrape that has yet to be sent.
type Reply struct {
	header http.Header
	body   body
}

// Encode prepares the reply to a request.
func (e *Encoder) Encode(r *http.Request, m Metrics) (*Reply, error) {
	reply := &Reply{header: negotiate(r)}
	format := expfmt.Format(reply.header.Get("Content-Type"))
	entries := m.sorted(r.URL.Query()["name[]"])

	e.mu.Lock()
	defer e.mu.Unlock()
	if e.kept == nil {
		e.kept = map[expfmt.FormatType]*gauge.Cache[piece]{expfmt.TypeTextPlain: {}, expfmt.TypeProtoDelim: {}}
	}
	kept := e.kept[format.FormatType()]
	if kept != nil {
		defer kept.Sweep()
	}
	var loose bytes.Buffer // what is not kept, since the last piece
	flush := func() {
		reply.body = append(reply.body, e.compressor.compress(loose.Bytes()))
		loose.Reset()
	}
	for _, entry := range entries {
		if entry.parts == nil || kept == nil {
			if family := entry.whole(); len(family.Metric) > 0 {
				if err := expfmt.NewEncoder(&loose, format).Encode(family); err != nil {
					return nil, err
				}
			}
			continue
		}
		heading, pieces, err := e.encodeParts(entry, format, kept)
		if err != nil {
			return nil, err
		}
		if pieces != nil {
			loose.Write(heading)
			flush()
			reply.body = append(reply.body, pieces...)
		}
	}
	flush()
	return reply, nil
}

// Send writes the reply. It holds no lock, so a slow client delays no other.
func (r *Reply) Send(w http.ResponseWriter) error {
	maps.Copy(w.Header(), r.header)
	write := r.body.writePlain
	if r.header.Get("Content-Encoding") == "gzip" {
		write = r.body.writeGzip
	}
	// Hiding the buffer's ReadFrom keeps it from passing small pieces straight on.
	buffered := bufio.NewWriterSize(w, 64<<10)
	if err := write(struct{ io.Writer }{buffered}); err != nil {
		return err
	}
	return buffered.Flush()
}

// negotiate returns the headers that promhttp answers the request with.
func negotiate(r *http.Request) http.Header {
	w := headersOnly{}
	promhttp.HandlerFor(prometheus.Gatherers{}, promhttp.HandlerOpts{
		OfferedCompressions: []promhttp.Compression{promhttp.Identity, promhttp.Gzip},
	}).ServeHTTP(w, r)
	return http.Header(w)
}

type headersOnly http.Header

func (h headersOnly) Header() http.Header       { return http.Header(h) }
func (headersOnly) Write(p []byte) (int, error) { return len(p), nil }
func (headersOnly) WriteHeader(int)             {}

// entry is a family, whose series are either in it or in parts.
type entry struct {
	family *dto.MetricFamily
	def    gauge.Def
	parts  []gauge.Part
}

// sorted returns the families with the given names, or all, in a registry's order.
func (m Metrics) sorted(names []string) []entry {
	var entries []entry
	for _, family := range m.Families {
		entries = append(entries, entry{family: family})
	}
	for _, g := range m.Partitioned {
		entries = append(entries, entry{g.Family(nil), g.Def, g.Parts})
	}
	slices.SortFunc(entries, func(a, b entry) int { return strings.Compare(a.family.GetName(), b.family.GetName()) })
	return slices.DeleteFunc(entries, func(e entry) bool { return names != nil && !slices.Contains(names, e.family.GetName()) })
}

func (e entry) whole() *dto.MetricFamily {
	for _, part := range e.parts {
		e.family.Metric = append(e.family.Metric, part.Series()...)
	}
	return e.family
}

// encodeParts returns no pieces for a family without series.
func (e *Encoder) encodeParts(entry entry, format expfmt.Format, kept *gauge.Cache[piece]) (heading []byte, pieces []piece, err error) {
	size := 0
	for _, part := range entry.parts {
		p := kept.Get(entry.def, part, func(series []*dto.Metric) piece {
			encoded, encodeErr := e.encodeSeries(entry.def, series, format)
			err = errors.Join(err, encodeErr)
			return e.compressor.compress(encoded)
		})
		if p.size > 0 {
			pieces, size = append(pieces, p), size+p.size
		}
	}
	if err != nil {
		*kept = gauge.Cache[piece]{} // Or the next scrape would serve the gap in silence.
		return nil, nil, err
	}
	heading, err = encodeHeading(entry.def, format)
	if format.FormatType() == expfmt.TypeProtoDelim {
		heading = append(binary.AppendUvarint(nil, uint64(len(heading)+size)), heading...)
	}
	return heading, pieces, err
}

// encodeHeading returns what comes before a family's series: in text two
// comments, and in protobuf its other fields.
func encodeHeading(def gauge.Def, format expfmt.Format) ([]byte, error) {
	if format.FormatType() == expfmt.TypeProtoDelim {
		return proto.Marshal(def.Family(nil))
	}
	var out bytes.Buffer
	err := expfmt.NewEncoder(&out, format).Encode(def.Family([]*dto.Metric{{Gauge: &dto.Gauge{}}}))
	lines := bytes.SplitAfterN(out.Bytes(), []byte("\n"), 3)
	return bytes.Join(lines[:len(lines)-1], nil), err
}

// encodeSeries returns series without their family's heading. The bytes are
// valid until the next call.
func (e *Encoder) encodeSeries(def gauge.Def, series []*dto.Metric, format expfmt.Format) ([]byte, error) {
	if len(series) == 0 {
		return nil, nil
	}
	e.scratch.Reset()
	heading, err := encodeHeading(def, format)
	if err = errors.Join(err, expfmt.NewEncoder(&e.scratch, format).Encode(def.Family(series))); err != nil {
		return nil, err
	}
	encoded := e.scratch.Bytes()
	if format.FormatType() == expfmt.TypeProtoDelim {
		_, lengthBytes := binary.Uvarint(encoded)
		encoded = encoded[lengthBytes:]
	}
	encoded, found := bytes.CutPrefix(encoded, heading)
	if !found {
		return nil, errors.New("the encoder did not start " + def.Name + " with its heading")
	}
	return encoded, nil
}
