package load

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

// echo starts a server that answers with the path, and returns its address.
func echo(t *testing.T) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, r.URL.Path)
	}))
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

func get(c *Conn, n, status int, text string) error {
	response, err := c.Do(fmt.Appendf(nil, "GET /%d/ HTTP/1.1\r\nHost: localhost\r\n\r\n", n))
	if err != nil {
		return err
	}
	return response.Expect(status, []byte(text))
}

func TestTimesRunsEachOperationOnce(t *testing.T) {
	runs := make([]atomic.Int32, 200)
	rate, err := Times(t.Context(), echo(t), len(runs), func(c *Conn, n int) error {
		runs[n].Add(1)
		return get(c, n, 200, fmt.Sprintf("/%d/", n))
	})
	if err != nil || rate <= 0 {
		t.Fatalf("got rate %v, %v", rate, err)
	}
	for n := range runs {
		if got := runs[n].Load(); got != 1 {
			t.Errorf("operation %d ran %d times", n, got)
		}
	}
}

func TestOneWrongAnswerFailsTheRun(t *testing.T) {
	for want, wrong := range map[string]Operation{
		"operation 50: got status 200, want 401": func(c *Conn, n int) error { return get(c, n, 401, "") },
		"operation 50: got a body without Steve": func(c *Conn, n int) error { return get(c, n, 200, "Steve") },
	} {
		_, err := For(t.Context(), echo(t), time.Hour, func(c *Conn, n int) error {
			if n == 50 {
				return wrong(c, n)
			}
			return get(c, n, 200, "")
		})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestForEndsWellOnTimeButNotOnCancellation(t *testing.T) {
	operation := func(c *Conn, n int) error { return get(c, n, 200, "") }
	if _, err := For(t.Context(), echo(t), time.Millisecond, operation); err != nil {
		t.Error(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := For(ctx, echo(t), time.Hour, operation); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want a cancellation", err)
	}
}
