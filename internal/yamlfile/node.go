package yamlfile

import (
	"errors"
	"fmt"
	"iter"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/common/model"
	"go.yaml.in/yaml/v3"
)

// Node is a value and its place. Its readers note mistakes in the File and go
// on. They never repeat a value, which could be a secret in the wrong place.
type Node struct {
	file *File
	node *yaml.Node
	key  string // the path from the root
	line int
}

// Fail notes an error at n. The message should end in a remedy.
func (n Node) Fail(format string, args ...any) {
	n.file.fail(n.line, n.key, fmt.Sprintf(format, args...))
}

// Explain replaces the error at n, if there is one, with its likely cause.
func (n Node) Explain(cause string) {
	place := n.file.locate(n.line, n.key, "")
	for i, err := range n.file.errs {
		if strings.HasPrefix(err.Error(), place) {
			n.file.errs[i] = errors.New(place + cause)
		}
	}
}

// Warn notes a warning at n.
func (n Node) Warn(format string, args ...any) {
	n.file.Warnings = append(n.file.Warnings, n.file.locate(n.line, n.key, fmt.Sprintf(format, args...)))
}

func (n Node) child(node *yaml.Node, key string, line int) Node {
	if node.Alias != nil {
		node = node.Alias
	}
	return Node{n.file, node, strings.Trim(n.key+"."+key, "."), line}
}

func isNull(node *yaml.Node) bool { return node.IsZero() || node.ShortTag() == "!!null" }

// IsMapping reports whether n has keys.
func (n Node) IsMapping() bool { return n.node.Kind == yaml.MappingNode }

// IsEmpty reports whether n is a key's missing value.
func (n Node) IsEmpty() bool { return isNull(n.node) }

// Mistakes counts those that have been noted in the whole file.
func (n Node) Mistakes() int { return len(n.file.errs) }

// CheckVersion reads the key "version" before the others, as those of a newer format are no mistakes.
func (n Node) CheckVersion(latest int64, ifMissing string) {
	for key, value := range n.Entries() {
		if key != "version" {
			continue
		}
		if version := value.Int(1, math.MaxInt32); version > latest {
			value.Fail("%d is newer than this program reads (%d); upgrade quickbi_exporter", version, latest)
		}
		return
	}
	if n.Mistakes() == 0 {
		n.Fail("version: missing; %s", ifMissing)
	}
}

// IsPlain reports whether n is written without quotes.
func (n Node) IsPlain() bool { return n.node.Style == 0 }

// Entries yields the keys and values of a mapping, which may be empty. Those that "<<" merges in come last.
func (n Node) Entries() iter.Seq2[string, Node] {
	return func(yield func(string, Node) bool) { n.yieldEntries(map[string]bool{}, yield) }
}

// yieldEntries leaves out the keys that are taken, and reports whether to go on.
func (n Node) yieldEntries(taken map[string]bool, yield func(string, Node) bool) bool {
	if !n.IsMapping() {
		if !isNull(n.node) {
			n.Fail(`expected keys here; write each as "key: value", with a space after the colon`)
		}
		return true
	}
	firstLine := map[string]int{}
	var merged []Node
	for pair := range slices.Chunk(n.node.Content, 2) {
		if pair[0].ShortTag() == "!!merge" {
			merged = append(merged, n.child(pair[1], "", pair[0].Line).OneOrMore()...)
			continue
		}
		key := n.child(pair[0], "", pair[0].Line).Verbatim()
		value := n.child(pair[1], key, pair[0].Line)
		if line, twice := firstLine[key]; twice {
			value.Fail("already set on line %d; keep one of the two", line)
			continue
		}
		firstLine[key] = value.line
		if !taken[key] && !yield(key, value) {
			return false
		}
		taken[key] = true
	}
	return !slices.ContainsFunc(merged, func(base Node) bool { return !base.yieldEntries(taken, yield) })
}

// OneOrMore returns the entries of a list, or else the value itself.
func (n Node) OneOrMore() []Node {
	if n.node.Kind == yaml.SequenceNode {
		return n.Items()
	}
	return []Node{n}
}

// Fields says how to read each key of a mapping.
type Fields map[string]func(Node)

// Read reads a mapping that may have only the given keys. A key without a
// value counts as left out.
func (n Node) Read(fields Fields) {
	for key, value := range n.Entries() {
		read, known := fields[key]
		switch {
		case !known:
			value.Fail("unknown key; check its spelling and indentation (valid here: %s)", strings.Join(slices.Sorted(maps.Keys(fields)), ", "))
		case !isNull(value.node):
			read(value)
		}
	}
}

// Items returns the entries of a list, without the empty ones.
func (n Node) Items() []Node {
	if n.node.Kind != yaml.SequenceNode {
		if !isNull(n.node) {
			n.Fail(`expected a list; start each entry with "- ", or write [a, b]`)
		}
		return nil
	}
	var items []Node
	for _, node := range n.node.Content {
		if item := n.child(node, "", node.Line); !isNull(item.node) {
			items = append(items, item)
		}
	}
	return items
}

// Verbatim returns a single value exactly as YAML gives it.
func (n Node) Verbatim() string {
	if n.node.Kind != yaml.ScalarNode {
		n.Fail("expected a single value; if it has brackets or a colon, put it in quotes")
	}
	return n.node.Value
}

// Text returns a single value without the spaces that come with pasting.
func (n Node) Text() string {
	return strings.TrimSpace(strings.Trim(strings.TrimSpace(n.Verbatim()), "\u200B\uFEFF"))
}

// Bool reads true or false, also as yes, no, on or off.
func (n Node) Bool() bool {
	switch strings.ToLower(n.Text()) {
	case "true", "yes", "on":
		return true
	case "false", "no", "off":
	default:
		n.Fail("write true or false")
	}
	return false
}

// Int reads a whole number from low to high.
func (n Node) Int(low, high int64) int64 {
	value, err := strconv.ParseInt(n.Text(), 10, 64)
	switch {
	case err != nil:
		n.Fail("not a whole number; write digits only")
	case value < low || value > high:
		n.Fail("out of range; write a number from %d to %d", low, high)
	}
	return value
}

// Positive reads a number above zero.
func (n Node) Positive() float64 {
	value, err := strconv.ParseFloat(n.Text(), 64)
	if err != nil || !(value > 0) || math.IsInf(value, 0) {
		n.Fail("not a positive number; write one such as 20 or 0.5")
	}
	return value
}

// Duration reads a duration in Prometheus' or Go's notation.
func (n Node) Duration() time.Duration {
	text := n.Text()
	if value, err := model.ParseDuration(text); err == nil {
		return time.Duration(value)
	}
	value, err := time.ParseDuration(text)
	_, notNumber := strconv.ParseFloat(text, 64)
	switch {
	case strings.HasPrefix(text, "-"):
		n.Fail("a duration cannot be negative; remove the minus sign")
	case err != nil && notNumber == nil:
		n.Fail("the duration has no unit; add s, m or h, as in 30s")
	case err != nil:
		n.Fail("not a duration; write one such as 30s, 10m or 1h30m")
	}
	return value
}

// Variables returns the values at and below n that have a placeholder, as a
// shell, Windows or a template would write one.
func (n Node) Variables() []Node {
	return n.matching(regexp.MustCompile(`\$(\{[^}]+\}|\(\w+\)|[A-Za-z_])|%[A-Za-z_]\w+%|\{\{.*\}\}`))
}

func (n Node) matching(pattern *regexp.Regexp) (found []Node) {
	if n.node.Kind == yaml.ScalarNode && pattern.MatchString(n.node.Value) {
		return []Node{n}
	}
	for i, node := range n.node.Content {
		if !n.IsMapping() {
			found = append(found, n.child(node, "", node.Line).matching(pattern)...)
		} else if i%2 == 1 {
			key := n.node.Content[i-1]
			found = append(found, n.child(node, key.Value, key.Line).matching(pattern)...)
		}
	}
	return found
}
