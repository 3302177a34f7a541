package mojang

import (
	"net/http"
	"testing"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/upstream"
)

func TestOnly204MeansNotJoinedFromMojang(t *testing.T) {
	// No request is sent, so neither client needs a transport.
	own := New(nil, config.Upstreams{SessionServer: "https://SessionServer.mojang.com:443"})
	other := New(nil, config.Upstreams{SessionServer: "https://sessionserver.mojang.com.example.org"})
	for _, c := range []struct {
		status     int
		body       string
		own, other bool
	}{
		{204, "", true, true},
		{403, "", false, true},
		{401, `{"error":"ForbiddenOperationException"}`, false, true},
		{403, "<html>blocked</html>", false, false},
		{404, "", false, false},
		{429, "{}", false, false},
		{200, "", false, false},
	} {
		reply := upstream.Reply{Status: c.status, Body: []byte(c.body), Header: http.Header{}}
		if own.meansNotJoined(reply) != c.own || other.meansNotJoined(reply) != c.other {
			t.Errorf("%d %q: Mojang %v, other %v", c.status, c.body, own.meansNotJoined(reply), other.meansNotJoined(reply))
		}
	}
}

func FuzzParseProfile(f *testing.F) {
	f.Add([]byte(`{"id":"5627dd98e6be4c21b8a8e92344183641","name":"Steve","profileActions":[{}]}`))
	f.Add([]byte(`{"id":"5627dd98e6be4c21b8a8e92344183641","name":"a\r\nb"}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		if p, ok := ParseProfile(body); ok && (len(p.ID) != 36 || !identity.ValidName(p.Name)) {
			t.Errorf("accepted %+v", p)
		}
	})
}
