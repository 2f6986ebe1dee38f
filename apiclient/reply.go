package apiclient

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

var errNoSuccess = errors.New("the reply does not report success")

// readResult unwraps the envelope that all replies share.
func readResult[T any](body []byte) (result T, err error) {
	var envelope struct {
		Success flag
		Code    text
		Result  *T
	}
	err = json.Unmarshal(body, &envelope)
	switch {
	// Success is optional in the vendor's models. Without it, a code means failure.
	case !envelope.Success.or(envelope.Code == ""):
		return result, errNoSuccess
	case err != nil:
		return result, fmt.Errorf("the reply is not the expected JSON: %w", err)
	case envelope.Result == nil:
		return result, errors.New("the reply has no Result")
	}
	return *envelope.Result, nil
}

// text is a JSON string, or a number or boolean as it was written.
type text string

func (t *text) UnmarshalJSON(data []byte) error {
	switch data[0] {
	case '{', '[':
		return errors.New("a list or object stands in place of text")
	case '"', 'n':
		return json.Unmarshal(data, (*string)(t))
	}
	*t = text(data)
	return nil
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

func (o *optional[T]) UnmarshalJSON(data []byte) error {
	var value T
	if o.odd = json.Unmarshal(data, &value) != nil; !o.odd {
		o.value = value
	}
	return nil
}
