package cli

import (
	"io"
	"log/slog"
	"os"
	"strings"

	"github.com/lmittmann/tint"
	"golang.org/x/term"

	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

func newLogger(w io.Writer, levelName, format string) (*slog.Logger, error) {
	var level slog.Level
	if err := level.UnmarshalText([]byte(levelName)); err != nil {
		return nil, err
	}
	if format == "json" {
		return slog.New(slog.NewJSONHandler(w, &slog.HandlerOptions{Level: level, ReplaceAttr: makeInert})), nil
	}
	return slog.New(tint.NewTextHandler(w, &tint.Options{
		Level:       level,
		TimeFormat:  "2006-01-02T15:04:05.000Z07:00",
		NoColor:     !isTerminal(w) || os.Getenv("NO_COLOR") != "",
		ReplaceAttr: makeInert,
	})), nil
}

// makeInert is needed because tint, in colour, passes escape sequences on, and
// even turns the four characters \x1b into one.
func makeInert(_ []string, attr slog.Attr) slog.Attr {
	if _, isError := attr.Value.Any().(error); isError || attr.Value.Kind() == slog.KindString {
		return slog.String(attr.Key, strings.ReplaceAll(usertext.PrintableLines(attr.Value.String()), `\x1b`, `\u001b`))
	}
	return attr
}

func isTerminal(w io.Writer) bool {
	if queue, ok := w.(*logQueue); ok {
		w = queue.out
	}
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}
