// Package diagnosis describes the API's replies without their contents, so that the
// description is safe to publish.
package diagnosis

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

// Recorder gathers what the attempts show. It is safe for concurrent use, and its zero value is ready.
type Recorder struct {
	mu         sync.Mutex
	operations map[string]*operation
}

// operation counts how often each line applies.
type operation struct {
	outcomes, fields map[string]int
	rows             int
}

// Record takes in one attempt.
func (r *Recorder) Record(a apiclient.Attempt) {
	var reply any
	isJSON := json.Unmarshal(a.Body, &reply) == nil
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.operations == nil {
		r.operations = map[string]*operation{}
	}
	o := r.operations[a.Operation]
	if o == nil {
		o = &operation{outcomes: map[string]int{}, fields: map[string]int{}}
		r.operations[a.Operation] = o
	}

	envelope, _ := reply.(map[string]any)
	code, _ := lookUp(envelope, "Code").(string)
	outcome := a.Failure
	// An undocumented code is of most use to a report, but only one that looks like a code is safe.
	if a.Failure != "" && outcome != code && regexp.MustCompile(`^([A-Z][A-Za-z]{1,30}\.){1,4}[A-Z][A-Za-z]{1,30}$`).MatchString(code) {
		outcome += " (" + code + ")"
	}
	switch {
	case a.Failure == "":
		outcome = "ok"
	case a.Status != 0 && !isJSON:
		outcome += fmt.Sprintf(", HTTP %d, not JSON", a.Status)
	case a.Status != 0:
		outcome += fmt.Sprintf(", HTTP %d", a.Status)
	}
	o.outcomes[outcome]++
	isRefusal := a.Status != http.StatusOK || a.Failure != "" && code != ""
	if isJSON && !isRefusal {
		o.compare("", reply, replyTo(a.Operation))
	}
}

func lookUp(object map[string]any, name string) any {
	for key, value := range object {
		if strings.EqualFold(key, name) {
			return value
		}
	}
	return nil
}

// compare notes where a value departs from its documented shape. It enters nothing unknown.
func (o *operation) compare(path string, value any, want shape) {
	if got := typeOf(value); got != want.kind {
		o.fields[fmt.Sprintf("%s is %s, not %s", label(path), got, want.kind)]++
		return
	}
	if list, isList := value.([]any); isList {
		if want.rows {
			o.rows += len(list)
		}
		for _, entry := range list {
			o.compare(path+"[]", entry, *want.entry)
		}
	}
	object, isObject := value.(map[string]any)
	if !isObject {
		return
	}
	found := map[string]bool{}
	for key, inner := range object {
		for name, field := range want.fields {
			if strings.EqualFold(key, name) {
				found[key], found[name] = true, true
				o.compare(path+"."+name, inner, field)
			}
		}
	}
	for name := range want.fields {
		if !found[name] {
			o.fields[label(path+"."+name)+" is missing"]++
		}
	}
	for key, inner := range object {
		if found[key] {
			continue
		}
		// An object that has no documented field may be keyed by names or IDs.
		if len(found) == 0 || !looksLikeAField(key) {
			key = "(name withheld)"
		}
		o.fields[fmt.Sprintf("%s is unknown: %s", label(path+"."+key), typeOf(inner))]++
	}
}

func looksLikeAField(name string) bool {
	return name != "" && len(name) <= 40 && !strings.ContainsFunc(name, func(r rune) bool { return r != '_' && (r > 'z' || !unicode.IsLetter(r)) })
}

func label(path string) string {
	if path == "" {
		return "the reply"
	}
	return strings.TrimPrefix(path, ".")
}

func typeOf(value any) string {
	switch value.(type) {
	case map[string]any:
		return "object"
	case []any:
		return "list"
	case string:
		return "string"
	case float64:
		return "number"
	case bool:
		return "boolean"
	}
	return "null"
}

// Describe writes each operation's outcomes, and where its replies departed from the documentation.
func (r *Recorder) Describe(w io.Writer) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(r.operations)) {
		o := r.operations[name]
		fmt.Fprintf(w, "\n%s: %d rows\n", name, o.rows)
		for _, counts := range []map[string]int{o.outcomes, o.fields} {
			for _, line := range slices.Sorted(maps.Keys(counts)) {
				fmt.Fprintf(w, "  %6d x %s\n", counts[line], line)
			}
		}
	}
}
