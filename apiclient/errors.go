package apiclient

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"

	"github.com/quickbiexporter/quickbi_exporter/internal/credentials"
)

// Error is a failed call. Its text fields are short, printable and free of
// credentials.
type Error struct {
	Operation string
	// Code is Quick BI's error code, or else one of Network, Timeout,
	// Credentials, InvalidReply, IncompleteList, LimitExceeded, NoWorkspaces,
	// ImplausibleReply and HTTP<status>.
	Code      string
	Status    int // HTTP status; 0 without a reply
	RequestID string
	Message   string

	wait   time.Duration // what the gateway asked for
	remedy string        // if it is more exact than the code's
}

func (e *Error) Error() string {
	text := e.Operation + ": " + e.Code
	if e.Message != "" {
		text += ": " + e.Message
	}
	if e.Status != 0 {
		text += fmt.Sprintf(" (HTTP %d)", e.Status)
	}
	if e.RequestID != "" {
		text += " (request ID " + e.RequestID + ")"
	}
	return text
}

// Hint says what to do about the error.
func (e *Error) Hint() string {
	return cmp.Or(e.remedy, strings.ReplaceAll(e.rule().hint, "{operation}", e.Operation))
}

// Class is Code if that is a documented one, and otherwise the name of a group.
// The set of classes is small and fixed, whatever the server sends.
func (e *Error) Class() string { return e.rule().class }

// replyError describes a reply that is not a success. readErr says why a body
// that came with status 200 was not accepted.
func replyError(got reply, readErr error) *Error {
	// Keys match in any case, which covers the lower-case form.
	var fields struct {
		Code      text `xml:"Code"`
		Message   text `xml:"Message"`
		RequestID text `xml:"RequestId"`
	}
	if decode(got.body, &fields) != nil {
		_ = xml.Unmarshal(got.body, &fields) // Neither JSON nor XML: the status has to do.
	}
	e := &Error{
		Code:      string(fields.Code),
		Status:    got.status,
		RequestID: cmp.Or(string(fields.RequestID), got.header.Get("X-Acs-Request-Id")),
		Message:   string(fields.Message),
		wait:      requestedWait(got.header),
	}
	switch {
	case readErr == nil:
		e.Code = cmp.Or(e.Code, fmt.Sprintf("HTTP%d", e.Status))
	case errors.Is(readErr, errNoSuccess):
		e.Code, e.Message = cmp.Or(e.Code, codeInvalidReply), cmp.Or(e.Message, readErr.Error())
	case errors.Is(readErr, errIncomplete):
		e.Code, e.Message = codeIncompleteList, readErr.Error()
	case errors.Is(readErr, errTooLong):
		e.Code, e.Message = codeLimit, readErr.Error()
	default:
		e.Code, e.Message = codeInvalidReply, readErr.Error()
	}
	return e
}

// scrub makes the server's text safe to show. The gateway repeats the signed
// request, security token included, in some of its messages.
func (e *Error) scrub(key credentials.Key) {
	if class := e.Class(); class != e.Code {
		e.Code = cmp.Or(safeText(e.Code, 80, key), class)
	}
	e.RequestID = safeText(e.RequestID, 80, key)
	if e.Message != "" {
		e.Message = cmp.Or(safeText(e.Message, 300, key), "message withheld, as it repeats credentials")
	}
}

// safeText returns s shortened and printable, or "" if it quotes the key.
func safeText(s string, maxBytes int, key credentials.Key) string {
	if len(s) > maxBytes {
		s = s[:maxBytes] + "…"
	}
	if quotes(s, key.Secret) || quotes(s, key.Token) {
		return ""
	}
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return ' '
	}, s)
}

// quotes looks for any eight bytes of the secret in s, so that a copy which is
// cut short, wrapped or percent-encoded is found too.
func quotes(s, secret string) bool {
	n := min(8, len(secret))
	for i := 0; n > 0 && i+n <= len(s); i++ {
		if strings.Contains(secret, s[i:i+n]) {
			return true
		}
	}
	return false
}
