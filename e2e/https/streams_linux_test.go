package https

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"golang.org/x/net/http2/hpack"

	. "irondoor/e2e/rig"
	"irondoor/e2e/rig/h2"
	"irondoor/internal/config"
)

// This file is about what one request does to the others on its connection, or at its address.

func (sg *siege) token(name string) string {
	auth := sg.ca.Client(AuthHost)
	defer auth.HTTP.CloseIdleConnections()
	return auth.Login(name)
}

// The client takes the closed connection for a sign that it may send the request again.
func TestARequestOnARefusedConnectionDoesNotRun(t *testing.T) {
	sg := newSiege(t)
	token := hpack.HeaderField{Name: "authorization", Value: "Bearer " + sg.token("Steve")}
	send := func(c *h2.Conn, method string) uint32 {
		id, err := c.Send(h2.Request{Method: method, Host: sg.authority(MapHost), Path: "/.irondoor/nothing", Fields: []hpack.HeaderField{token}})
		Check(t, err)
		return id
	}
	late := make([]*h2.Conn, 10)
	for i := range late {
		c, err := h2.Start(sg.dial(MapHost, "h2"), 1<<16)
		Check(t, err)
		id := send(c, "GET")
		Eventually(t, "the connection is idle", func() bool { return c.Streams()[id].Ended })
		late[i] = c
	}
	sg.settled(sg.stall(8, AuthHost, "/", hpack.HeaderField{Name: "connection", Value: "close"}))
	for _, c := range late {
		send(c, "POST")
	}
	for _, c := range late {
		Eventually(t, "the connection is closed", c.Closed)
	}
	sg.servesOthers()
	Equal(t, "the number of requests that ran", sg.s.Log.Count("request failed", "method_not_allowed"), 0)
}

// endless is a body that never ends.
type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestUploadsThatWaitLeaveRoomOnTheirConnection(t *testing.T) {
	sg := newSiege(t)
	site := sg.browser(MapHost).Bearer(sg.token("Steve"))
	site.Get("/").Ok()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	for range 4 {
		upload, err := http.NewRequestWithContext(ctx, "POST", site.URL+"/hang", endless{})
		Check(t, err)
		upload.Header = site.Header.Clone()
		go func() { _, _ = site.HTTP.Do(upload) }() // which never gets an answer
	}
	Eventually(t, "they reach the site", func() bool { return sg.hanging.Load() == 4 })
	time.Sleep(time.Second) // in which they fill all that they can
	site.With("Host", sg.authority(AuthHost)).Post("/v1/auth/session/minecraft/join", "{}").Ok()
}

func TestAScriptCanReadARefusalOverHTTP2(t *testing.T) {
	sg := newSiege(t)
	script := sg.browser(AuthHost).With("Origin", "https://a.example.test")
	script.Get("/healthz").Ok()
	sg.settled(sg.stall(2, AuthHost, CheckPath, h2.RepeatedCookie(57_000)...))
	script.With("Cookie", "a="+strings.Repeat("x", 57_000)).Get(CheckPath).Is(429).HasHeader("Access-Control-Allow-Origin", "*")
}

func TestOneRequestDoesNotEndAProxysConnection(t *testing.T) {
	sg := newSiege(t, func(s *config.Settings) { s.TrustedProxies = "127.0.0.2" })
	c, err := h2.Start(sg.dial(AuthHost, "h2"), 1<<16)
	Check(t, err)
	tooLarge := []hpack.HeaderField{{Name: "content-length", Value: "17000"}}
	for range 3 {
		id, err := c.Send(h2.Request{Method: "POST", Host: AuthHost, Path: "/v1/auth/session/minecraft/join", Fields: tooLarge, BodyFollows: true})
		Check(t, err)
		Eventually(t, "the request ends", func() bool { return !c.Streams()[id].Open() })
		Equal(t, "its answer", c.Streams()[id].Status, 413)
	}
}

func TestAProxysStrayQuestionGetsNoYesOnPlainHTTP(t *testing.T) {
	sg := newSiege(t)
	const question = "GET %s HTTP/1.1\r\nHost: irondoor\r\nX-Forwarded-Uri: /\r\n\r\n"
	Equal(t, "the answer at a path", sg.s.Raw(fmt.Sprintf(question, "/healthz")), 200)
	Equal(t, "the answer at another target", sg.s.Raw(fmt.Sprintf(question, "http://staff.example.test/healthz")), 400)
}
