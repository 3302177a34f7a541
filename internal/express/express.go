// Package express serves the busiest routes on a busy connection with less work
// than net/http's server does. Call [Install] on an [http.Server] before it serves.
//
// For each request, that server starts a goroutine to notice a client that
// leaves, and makes contexts and buffers. This costs more than a token check.
// So once a connection has carried a run of plain requests for the given paths,
// the Lane takes it over. Requests are still parsed by net/http and answered by
// the same handler. At the first one that is anything else, or has not arrived
// whole, the connection goes back to the server with that request unread.
package express

import (
	"context"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"
)

// streakToEnter keeps mixed traffic from moving a connection back and forth.
const streakToEnter = 8

// Lane is safe for concurrent use.
type Lane struct {
	server  *http.Server
	handler http.Handler
	paths   []string
	back    *returns

	closing context.Context
	close   context.CancelFunc
	mu      sync.Mutex // orders entering with Shutdown
	inside  sync.WaitGroup
}

type streakKey struct{}

// Install puts a Lane in front of the server's handler. On the given paths that
// handler must send small answers, and finish without its context being cancelled.
// The server must have an IdleTimeout and a WriteTimeout.
func Install(server *http.Server, paths ...string) *Lane {
	l := &Lane{server: server, handler: server.Handler, paths: paths, back: newReturns()}
	l.closing, l.close = context.WithCancel(context.Background())
	server.Handler = l
	server.ConnContext = func(ctx context.Context, _ net.Conn) context.Context {
		return context.WithValue(ctx, streakKey{}, new(int))
	}
	return l
}

// Returns yields the connections that leave the Lane. The server must serve it too.
func (l *Lane) Returns() net.Listener { return l.back }

func (l *Lane) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	streak := r.Context().Value(streakKey{}).(*int)
	if *streak++; !l.plain(r) {
		*streak = 0
	}
	if *streak <= streakToEnter || !l.enter() {
		l.handler.ServeHTTP(w, r)
		return
	}
	l.takeOver(w, r)
}

// plain reports whether a request asks for nothing that only a full server does.
func (l *Lane) plain(r *http.Request) bool {
	return (r.Method == http.MethodGet || r.Method == http.MethodPost) && r.Proto == "HTTP/1.1" && !r.Close &&
		r.TransferEncoding == nil && r.ContentLength >= 0 && r.ContentLength <= bufferSize &&
		r.Header["Expect"] == nil && r.Header["Upgrade"] == nil && r.URL.Host == "" && slices.Contains(l.paths, r.URL.Path)
}

func (l *Lane) enter() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closing.Err() != nil {
		return false
	}
	l.inside.Add(1)
	return true
}

// Shutdown closes idle connections, and waits for the requests in progress
// until ctx ends. The server's own Shutdown does not know of them.
func (l *Lane) Shutdown(ctx context.Context) error {
	l.mu.Lock()
	l.close()
	l.mu.Unlock()
	empty := make(chan struct{})
	go func() {
		l.inside.Wait()
		close(empty)
	}()
	select {
	case <-empty:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// longAgo is a deadline that ends a read at once.
func longAgo() time.Time { return time.Unix(1, 0) }
