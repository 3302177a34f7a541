package httpkit

import (
	"log/slog"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/metrics"
)

func TestOverloadIsShedAndSparesOtherRoutes(t *testing.T) {
	router := NewRouter(&config.Config{}, slog.New(slog.DiscardHandler), metrics.New(""))
	door := Door{Fail: func(w http.ResponseWriter, _ *http.Request, status int, _ *identity.Error) { w.WriteHeader(status) }}
	entered, release := make(chan struct{}, maxBusy+1), make(chan struct{})
	router.Handle(door, "GET /slow", func(http.ResponseWriter, *http.Request) error {
		entered <- struct{}{}
		<-release
		return nil
	})
	router.Handle(door, "GET /quick", func(http.ResponseWriter, *http.Request) error { return nil })
	expect := func(path string, want int) {
		w := httptest.NewRecorder()
		if router.ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil)); w.Code != want {
			t.Errorf("%s answered %d, want %d", path, w.Code, want)
		}
	}
	var slow sync.WaitGroup
	for range maxBusy {
		slow.Go(func() { expect("/slow", http.StatusOK) })
		<-entered
	}
	expect("/slow", http.StatusServiceUnavailable)
	expect("/quick", http.StatusOK)
	close(release)
	slow.Wait()
	expect("/slow", http.StatusOK)
}
