// Package simtest serves a simulator to tests over real HTTP on in-memory
// connections, so that it works inside a testing/synctest bubble.
package simtest

import (
	"bytes"
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"sync"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

// Serve starts handler and returns a configuration that reaches it with the
// simulator's key.
func Serve(t T, handler http.Handler) apiclient.Config {
	t.Helper()
	return ServeTLS(t, handler, nil)
}

// ServeTLS is Serve with TLS, unless config is nil. The client's side of that is
// left to the caller.
func ServeTLS(t T, handler http.Handler, config *tls.Config) apiclient.Config {
	t.Helper()
	l := &listener{conns: make(chan net.Conn), closed: make(chan struct{})}
	server := &http.Server{Handler: handler}
	var accepted net.Listener = l
	if config != nil {
		accepted = tls.NewListener(l, config)
	}
	go func() { _ = server.Serve(accepted) }() // Ends with ErrServerClosed.
	transport := &http.Transport{DialContext: l.dial, MaxIdleConnsPerHost: 64}
	t.Cleanup(func() {
		transport.CloseIdleConnections()
		_ = server.Close()
	})
	return apiclient.Config{
		Endpoint:    "http://127.0.0.1",
		Credentials: apiclient.Credentials{AccessKeyID: simulator.KeyID, AccessKeySecret: simulator.KeySecret},
		Transport:   transport,
	}
}

type listener struct {
	conns  chan net.Conn
	closed chan struct{}
}

func (l *listener) dial(ctx context.Context, _, _ string) (net.Conn, error) {
	client, server := net.Pipe()
	select {
	case l.conns <- server:
		return client, nil
	case <-l.closed:
		return nil, net.ErrClosed
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (l *listener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.conns:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *listener) Close() error   { close(l.closed); return nil }
func (l *listener) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)} }

// Log collects output that is written and read concurrently.
type Log struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (l *Log) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *Log) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

// Logger returns a logger that writes to l from the info level up.
func (l *Log) Logger() *slog.Logger { return slog.New(slog.NewTextHandler(l, nil)) }

// Always returns a script that gives every call the same reply.
func Always(reply simulator.Reply) func(simulator.Call) simulator.Reply {
	return func(simulator.Call) simulator.Reply { return reply }
}

// For returns a script that gives the reply to the calls of one operation, or
// to those for one workspace ID, and the true reply to all others.
func For(operationOrWorkspace string, reply simulator.Reply) func(simulator.Call) simulator.Reply {
	return func(call simulator.Call) simulator.Reply {
		if call.Operation == operationOrWorkspace || call.WorkspaceID() == operationOrWorkspace {
			return reply
		}
		return simulator.Reply{}
	}
}

// WorkspaceList is a whole list that has only the given workspaces.
func WorkspaceList(workspaces ...simulator.Workspace) simulator.Reply {
	rows := []simulator.Row{}
	for _, w := range workspaces {
		rows = append(rows, simulator.Row{"WorkspaceId": w.ID, "WorkspaceName": w.Name})
	}
	return simulator.Reply{Result: map[string]any{"Data": rows, "TotalNum": len(rows)}}
}
