// Package calltrace lets the exporter watch the API client's attempts through a
// context, as net/http/httptrace does, without adding to the client's public API.
package calltrace

import (
	"context"
	"time"
)

// Attempt is one finished request.
type Attempt struct {
	Operation string
	KeyID     string
	Sent      time.Time
	Status    int    // 0 without a reply
	Failure   string // the class of the error code; "" on success
	Body      []byte // valid only during the call of the hook
}

type contextKey struct{}

// With returns a context whose attempts go to hook, and to any earlier hook.
func With(ctx context.Context, hook func(Attempt)) context.Context {
	return context.WithValue(ctx, contextKey{}, func(a Attempt) {
		hook(a)
		Report(ctx, a)
	})
}

// Report passes an attempt to the context's hooks.
func Report(ctx context.Context, a Attempt) {
	if hook, found := ctx.Value(contextKey{}).(func(Attempt)); found {
		hook(a)
	}
}
