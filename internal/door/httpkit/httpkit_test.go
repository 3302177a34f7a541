package httpkit

import (
	"encoding/json"
	"log/slog"
	"net/http"
	"net/netip"
	"testing"

	"irondoor/internal/identity"
)

func FuzzDecodeJSON(f *testing.F) {
	for _, seed := range []string{``, `null`, `{"name":"a\"[","list":["x"]}`, `[[[[`, `{"name":1}`, "\ufeff{}", `{} x`, `{"other":1}`} {
		f.Add([]byte(seed), true)
	}
	type body struct {
		Name string   `json:"name"`
		List []string `json:"list"`
	}
	f.Fuzz(func(t *testing.T, data []byte, strict bool) {
		value, err := DecodeJSON[body](data, strict)
		if err != nil {
			if !identity.Is(err, identity.Invalid) {
				t.Fatalf("not the caller's error: %v", err)
			}
			return
		}
		encoded, _ := json.Marshal(value)
		if again, err := DecodeJSON[body](encoded, true); err != nil || again.Name != value.Name {
			t.Errorf("%s came back as %+v, %v", encoded, again, err)
		}
	})
}

func FuzzClientAddress(f *testing.F) {
	for _, seed := range []string{"", "10.0.0.9", "1.2.3.4, junk", "[::1]:80,", "::ffff:10.0.0.1"} {
		f.Add(seed)
	}
	p := &proxies{trusted: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}, log: slog.New(slog.DiscardHandler)}
	f.Fuzz(func(t *testing.T, madeUp string) {
		r := &http.Request{RemoteAddr: "10.0.0.1:5", Header: http.Header{"X-Forwarded-For": {madeUp + ", 203.0.113.5", "10.0.0.2"}}}
		if got := p.clientAddress(r).String(); got != "203.0.113.5" {
			t.Errorf("%q made the client %s", madeUp, got)
		}
		r.Header["X-Forwarded-For"] = []string{madeUp}
		if !p.clientAddress(r).IsValid() {
			t.Errorf("%q left no client", madeUp)
		}
	})
}
