// Package yamlfile reads YAML as people write it, and reports each mistake with
// its file, line, key and remedy.
package yamlfile

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

const (
	maxNodes  = 2_000_000 // with aliases expanded
	maxDepth  = 32
	maxErrors = 10
)

// File collects the errors and warnings of one document while it is read.
type File struct {
	name     string
	errs     []error
	Warnings []string
}

// Parse returns the document's root. If the text is not YAML, the root is
// empty and Err says why.
func Parse(name string, data []byte, maxBytes int) (*File, Node) {
	f := &File{name: name}
	root := Node{file: f, node: &yaml.Node{}}
	if err := usertext.CheckSize(data, maxBytes); err != nil {
		root.Fail("%v", err)
		return f, root
	}
	text, err := usertext.Decode(data, usertext.Encoding{})
	if err != nil {
		root.Fail("%v", err)
		return f, root
	}
	lines := strings.Split(text, "\n")
	f.checkTyping(lines)
	if f.errs == nil {
		root.node = f.parse(text, lines)
	}
	return f, root
}

// Err returns the errors so far, one to a line.
func (f *File) Err() error { return errors.Join(f.errs...) }

func (f *File) locate(line int, key, message string) string {
	place := f.name
	if line > 0 {
		place += ":" + strconv.Itoa(line)
	}
	if key != "" {
		place += ": " + key
	}
	return place + ": " + message
}

// fail keeps only a value's first error, as later ones follow from it.
func (f *File) fail(line int, key, message string) {
	place := f.locate(line, key, "")
	repeated := line > 0 && slices.ContainsFunc(f.errs, func(err error) bool { return strings.HasPrefix(err.Error(), place) })
	if !repeated && len(f.errs) < maxErrors {
		f.errs = append(f.errs, errors.New(place+message))
	}
}

// checkTyping finds the slips that a YAML parser reports badly or not at all.
func (f *File) checkTyping(lines []string) {
	const key = `^[\s-]*(?:\{(?:[^"'#]*?,)??\s*)?(\w+)\s*`
	wideColon := regexp.MustCompile(key + `：`)
	oddSpace := regexp.MustCompile(key + `:[\x{A0}\x{3000}]`)
	for i, line := range lines {
		content := strings.TrimLeftFunc(line, unicode.IsSpace)
		if content == "" || content[0] == '#' {
			continue
		}
		switch indent := line[:len(line)-len(content)]; {
		case strings.Contains(indent, "\t") || strings.HasPrefix(content, "-\t"):
			f.fail(i+1, keyAt(lines, i), "indented with a tab; use spaces")
		case strings.Trim(indent, " ") != "":
			f.fail(i+1, keyAt(lines, i), "indented with a full-width or no-break space; use plain spaces")
		case strings.HasPrefix(line, "```"):
			f.fail(i+1, "", "a Markdown code fence was copied along; remove this line")
		case wideColon.MatchString(line):
			f.fail(i+1, wideColon.FindStringSubmatch(line)[1], `full-width colon "："; write ":" and a space`)
		case oddSpace.MatchString(line):
			f.fail(i+1, oddSpace.FindStringSubmatch(line)[1], "a full-width or no-break space follows the colon; use a plain space")
		}
		if len(f.errs) == maxErrors {
			return
		}
	}
}

// keyAt returns the key on a line, or on the nearest one above that has a key.
func keyAt(lines []string, index int) string {
	key := regexp.MustCompile(`^[\s\p{Z}{-]*(\w+)\s*:`)
	for ; index >= 0; index-- {
		if match := key.FindStringSubmatch(lines[index]); match != nil {
			return match[1]
		}
	}
	return ""
}

func (f *File) parse(text string, lines []string) *yaml.Node {
	root := &yaml.Node{}
	decoder := yaml.NewDecoder(strings.NewReader(text))
	for {
		var document yaml.Node
		err := decoder.Decode(&document)
		switch budget := maxNodes; {
		case errors.Is(err, io.EOF):
			return root
		case err != nil:
			f.explainSyntax(err, lines)
		case isNull(document.Content[0]):
			continue
		case !isNull(root):
			f.fail(document.Line, "", `a second YAML document starts here; remove the "---" and merge the two`)
		case !fits(document.Content[0], maxDepth, &budget):
			f.fail(0, "", fmt.Sprintf("with its aliases expanded, the file has over %d values or %d levels; use fewer aliases", maxNodes, maxDepth))
		default:
			root = document.Content[0]
			continue
		}
		return &yaml.Node{}
	}
}

func (f *File) explainSyntax(err error, lines []string) {
	// To YAML, a value that starts with a mask is a broken alias.
	masked := regexp.MustCompile(`^[^#"']*(?:^|[\s\[,])\*{3}`)
	for i, line := range lines {
		if masked.MatchString(line) {
			f.fail(i+1, keyAt(lines, i), MaskedProblem)
			return
		}
	}
	// Read as code page 936, the last byte of UTF-8 text swallows the quote after it.
	swallowed := regexp.MustCompile(`^[^"#]*:\s+"[^"]*[^\x00-\x7F][^"]*[?\x{FFFD}]\s*$`)
	if i := slices.IndexFunc(lines, swallowed.MatchString); i >= 0 {
		f.fail(i+1, keyAt(lines, i), `the closing quote is missing and the text is garbled, as when Windows PowerShell redirects output with ">"; `+
			`write the file again, a baseline with "quickbi_exporter baseline --output=FILE"`)
		return
	}
	line, problem := 0, strings.TrimPrefix(err.Error(), "yaml: ")
	if match := regexp.MustCompile(`^line (\d+): (.*)`).FindStringSubmatch(problem); match != nil {
		line, _ = strconv.Atoi(match[1]) // The pattern allows only digits.
		line, problem = min(line, len(lines)), match[2]
	}
	f.fail(line, keyAt(lines, line-1),
		"not valid YAML ("+problem+"); from here on, check the indentation, the quotes and the space after each colon")
}

// MaskedProblem is the message for a value copied from a page that hides part of it.
const MaskedProblem = "the value is still masked with ****; copy all of it"

// fits walks the tree as a reader would, and stops at the limits.
func fits(node *yaml.Node, depth int, budget *int) bool {
	if *budget--; *budget < 0 || depth < 0 {
		return false
	}
	if node.Alias != nil {
		return fits(node.Alias, depth-1, budget)
	}
	for _, child := range node.Content {
		if !fits(child, depth-1, budget) {
			return false
		}
	}
	return true
}
