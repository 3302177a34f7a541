package rig

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"strings"
	"sync/atomic"
	"testing"
)

func SignerOf(t *testing.T, token string) string {
	t.Helper()
	var header struct{ Kid string }
	Check(t, json.Unmarshal(Unbase64(t, strings.Split(token, ".")[0]), &header))
	return header.Kid
}

// Balanced starts three replicas behind a proxy at the public URL, which never
// sends two requests in a row to the same one.
func (w *World) Balanced() (front *Replica, replicas []*Replica) {
	var turn atomic.Int64
	transport := &http.Transport{DisableKeepAlives: true}
	proxy := httptest.NewUnstartedServer(&httputil.ReverseProxy{Transport: transport, Rewrite: func(r *httputil.ProxyRequest) {
		r.Out.URL.Scheme, r.Out.URL.Host = "http", strings.TrimPrefix(replicas[turn.Add(1)%3].URL, "http://")
	}})
	w.T.Cleanup(proxy.Close)
	w.PublicURL = "http://" + proxy.Listener.Addr().String()
	for range 3 {
		replicas = append(replicas, w.Start(WithMicrosoft, WithGame))
	}
	proxy.Start()
	return &Replica{Client: NewClient(w.T, w.PublicURL, w.MojangURL)}, replicas
}

// LaunchThree starts three processes at once.
func (w *World) LaunchThree(flags ...string) []*Process {
	w.T.Helper()
	servers := []*Process{w.launch(flags...), w.launch(flags...), w.launch(flags...)}
	for _, s := range servers {
		s.awaitListening()
	}
	return servers
}
