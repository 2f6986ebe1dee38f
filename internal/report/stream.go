package report

import (
	"bufio"
	"io"
	"iter"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	jsonv1 "github.com/go-json-experiment/json/v1"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// stream is a JSON list whose rows are made as they are written, one to a line.
type stream func(yield func(any, error) bool)

// streamOf has convert make each row.
func streamOf[Row, JSON any](rows iter.Seq[Row], convert func(Row) JSON) stream {
	return func(yield func(any, error) bool) {
		for row := range rows {
			if !yield(convert(row), nil) {
				return
			}
		}
	}
}

func itself[Row any](row Row) Row { return row }

// ifKnown gives null for rows that are not known: an empty list would say that there are none.
func ifKnown(c answer.Coverage, rows stream) stream {
	if c.Unknown != "" {
		return nil
	}
	return rows
}

func streamOfChanges(changes iter.Seq2[access.Change, error]) stream {
	return func(yield func(any, error) bool) {
		for c, err := range changes {
			if !yield(c, err) {
				return
			}
		}
	}
}

// writeJSON buffers, so it writes nothing if the first rows cannot be read.
func writeJSON(w io.Writer, document any) error {
	out := &lineWriter{out: bufio.NewWriterSize(w, 64<<10)}
	options := json.JoinOptions(jsonv1.DefaultOptionsV1(), json.WithMarshalers(json.MarshalToFunc(out.writeStream)))
	if err := json.MarshalEncode(jsontext.NewEncoder(out), document, options); err != nil {
		return err
	}
	return out.out.Flush()
}

// lineWriter breaks the lines between rows, so that grep finds one, and keeps text inert on a terminal.
type lineWriter struct {
	out     *bufio.Writer
	written int64
	breaks  []int64 // offsets
}

func (w *lineWriter) writeStream(encoder *jsontext.Encoder, rows stream) error {
	if rows == nil {
		return encoder.WriteToken(jsontext.Null)
	}
	if err := encoder.WriteToken(jsontext.BeginArray); err != nil {
		return err
	}
	var comma int64
	for row, err := range rows {
		if err == nil {
			w.breaks = append(w.breaks, encoder.OutputOffset()+comma)
			err = json.MarshalEncode(encoder, row)
		}
		if err != nil {
			return err
		}
		comma = 1
	}
	if comma > 0 {
		w.breaks = append(w.breaks, encoder.OutputOffset())
	}
	return encoder.WriteToken(jsontext.EndArray)
}

func (w *lineWriter) Write(data []byte) (int, error) {
	rest, end := string(data), w.written+int64(len(data))
	// The buffer keeps its first error, and the last write returns that.
	for ; len(w.breaks) > 0 && w.breaks[0] <= end; w.breaks = w.breaks[1:] {
		length := len(rest) - int(end-w.breaks[0])
		_, _ = w.out.WriteString(usertext.Printable(rest[:length]))
		_ = w.out.WriteByte('\n')
		rest = rest[length:]
	}
	w.written = end
	_, err := w.out.WriteString(usertext.PrintableLines(rest))
	return len(data), err
}
