package apiclient

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

var errNoSuccess = errors.New("the reply does not report success")

// decode reads JSON as leniently as encoding/json does, in a fraction of its time.
func decode(body []byte, into any) error {
	return json.Unmarshal(body, into, json.MatchCaseInsensitiveNames(true), jsontext.AllowInvalidUTF8(true), jsontext.AllowDuplicateNames(true))
}

// outcome is what every reply says of itself.
type outcome struct {
	Success flag
	Code    text
}

// Success is optional in the vendor's models. Without it, a code means failure.
func (o outcome) succeeded() bool { return o.Success.or(o.Code == "") }

// readResult unwraps the envelope that all replies share.
func readResult[T any](body []byte) (result T, err error) {
	var envelope struct {
		outcome
		Result *T
	}
	if err = decode(body, &envelope); err != nil {
		_ = decode(body, &envelope.outcome) // A failure may come with any Result, and be told after it.
	}
	switch {
	case !envelope.succeeded():
		return result, errNoSuccess
	case err != nil:
		return result, fmt.Errorf("the reply is not the expected JSON: %s", describeMismatch(err))
	case envelope.Result == nil:
		return result, errors.New("the reply has no Result")
	}
	return *envelope.Result, nil
}

// describeMismatch leaves out the value, which may name someone.
func describeMismatch(err error) string {
	if mismatch, found := errors.AsType[*json.SemanticError](err); found {
		return fmt.Sprintf("%s has a form that cannot be read", cmp.Or(string(mismatch.JSONPointer), "it"))
	}
	return strings.TrimPrefix(err.Error(), "jsontext: ")
}

// text is a JSON string, or a number or boolean as it was written.
type text string

func (t *text) UnmarshalJSONFrom(d *jsontext.Decoder) error {
	if kind := d.PeekKind(); kind == '{' || kind == '[' {
		return cmp.Or(d.SkipValue(), errors.New("a list or object stands in place of text"))
	}
	token, err := d.ReadToken()
	if err == nil && token.Kind() != 'n' {
		*t = text(token.String())
	}
	return err
}

// bare strips the quotes that some replies put around numbers and booleans.
// It returns "" for a value that is null or empty.
func bare(data []byte) string {
	if string(data) == "null" {
		return ""
	}
	return strings.TrimSpace(strings.Trim(string(data), `"`))
}

// integer is an optional int64 that never passes through a float.
type integer struct {
	value int64
	set   bool
}

func (n *integer) UnmarshalJSON(data []byte) error {
	s := bare(data)
	if s == "" {
		return nil
	}
	value, err := strconv.ParseInt(s, 10, 64)
	if err != nil {
		return errors.New("an ID or count is not a 64-bit integer")
	}
	*n = integer{value, true}
	return nil
}

// flag is an optional boolean.
type flag struct{ value, set bool }

func (f *flag) UnmarshalJSON(data []byte) error {
	s := bare(data)
	if s == "" {
		return nil
	}
	value, err := strconv.ParseBool(s)
	if err != nil {
		return errors.New("a flag is neither true nor false")
	}
	*f = flag{value, true}
	return nil
}

func (f flag) or(fallback bool) bool {
	if f.set {
		return f.value
	}
	return fallback
}

func (f flag) pointer() *bool {
	if !f.set {
		return nil
	}
	return &f.value
}

// optional is a detail that is not worth failing a poll for. One that cannot be
// read counts as left out.
type optional[T any] struct {
	value T
	odd   bool // it was there, in a form that cannot be read
}

func (o *optional[T]) UnmarshalJSONFrom(d *jsontext.Decoder) error {
	if t, isText := any(&o.value).(*text); isText && d.PeekKind() == '"' { // Most are, and this is quicker.
		return t.UnmarshalJSONFrom(d)
	}
	data, err := d.ReadValue()
	if err != nil {
		return err
	}
	var value T
	o.odd = decode(data, &value) != nil
	if !o.odd {
		o.value = value
	}
	return nil
}
