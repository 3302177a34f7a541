package mod

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
)

const maxBody = 16 << 10

func TestUnknownRoutesAndMethodsGetJSONErrors(t *testing.T) {
	s := NewWorld(t).Start()
	s.Get("/v1/nothing").Refused(404, "not_found")
	s.Post(JoinPath+"/more", "").Refused(404, "not_found")
	for path, allowed := range map[string]string{JoinPath: "POST", VerifyPath: "POST", LogoutPath: "POST", HistoryPath: "GET"} {
		r := s.Send(http.MethodPut, path, nil).Refused(405, "method_not_allowed")
		if !Mentions(r.Header.Get("Allow"), allowed) {
			t.Errorf("Allow of %s is %q, want %s in it", path, r.Header.Get("Allow"), allowed)
		}
	}
	s.Get(LogoutPath).Refused(405, "method_not_allowed")
}

func TestMalformedBodiesAreRefusedWithTheCause(t *testing.T) {
	s := NewWorld(t).Start()
	for _, tc := range []struct{ name, body, cause string }{
		{"cut short", `{"name":"Ste`, "JSON"},
		{"a form", `name=Steve`, "JSON"},
		{"binary", "\x00\xff\xfe", "JSON"},
		{"two values", `{} {}`, "JSON"},
		{"an array", `[]`, "object"},
		{"a number for a name", `{"name":7}`, "name"},
		{"an object for an id", `{"userId":{}}`, "userId"},
		{"nested and open", strings.Repeat("[", maxBody), "JSON"},
		{"nested in a field", `{"name":` + strings.Repeat("[", 8000) + strings.Repeat("]", 8000) + `}`, ""},
	} {
		t.Run(tc.name, func(t *testing.T) {
			for _, path := range []string{JoinPath, VerifyPath} {
				if r := s.In(t).Post(path, tc.body).Refused(400, "invalid_request", tc.cause); len(r.Body) > 1024 {
					t.Errorf("the refusal has %d bytes: it echoes the body", len(r.Body))
				}
			}
		})
	}
	s.Post(JoinPath, `{"scopes":"profile:read"}`).Refused(400, "invalid_request", "scopes")
	s.Post(JoinPath, `{"userId":"Steve"}`).Refused(400, "invalid_request", "userId")
	s.Post(JoinPath, `{"name":"Ste\nve"}`).Refused(400, "invalid_request", "name")
	s.Post(VerifyPath, "").Refused(400, "invalid_request")
}

func TestBodyLimit(t *testing.T) {
	s := NewWorld(t).Start()
	atLimit := "{}" + strings.Repeat(" ", maxBody-2)
	s.Post(JoinPath, atLimit).Ok()
	for _, path := range []string{JoinPath, VerifyPath} {
		s.Post(path, atLimit+" ").Refused(413, "too_large", "16")
		// A reader of unknown length is sent in chunks.
		s.Send(http.MethodPost, path, io.MultiReader(strings.NewReader(atLimit+" "))).Refused(413, "too_large", "16")
	}
}

func TestHugeBodyIsRefusedBeforeItEnds(t *testing.T) {
	s := NewWorld(t).Start()
	head := fmt.Sprintf("POST %s HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n", JoinPath, 1<<30)
	Equal(t, "the status", s.Raw(head+strings.Repeat(" ", 2*maxBody)), 413)
}

func TestHeaderLimit(t *testing.T) {
	s := NewWorld(t).Start()
	padded := func(size int) string {
		return "GET /healthz HTTP/1.1\r\nHost: localhost\r\nX-Padding: " + strings.Repeat("x", size) + "\r\n\r\n"
	}
	Equal(t, "the status with 60 KiB", s.Raw(padded(60<<10)), 200)
	Equal(t, "the status with 72 KiB", s.Raw(padded(72<<10)), 431)
}

func TestCORSIsOpenWithoutCredentials(t *testing.T) {
	s := NewWorld(t).Start()
	page := s.With("Origin", "https://other.test")
	for _, r := range []Reply{
		page.Post(JoinPath, "").Ok(),
		page.CheckToken(s.Login("Steve")).Ok(),
		page.Get(CheckPath).Is(401),
		page.Get(JWKSPath).Ok(),
		page.With("Sec-Fetch-Site", "cross-site").Logout(s.Login("Alex")).Is(204),
	} {
		r.HasHeader("Access-Control-Allow-Origin", "*").HasHeader("Access-Control-Allow-Credentials", "")
	}

	for path, method := range map[string]string{VerifyPath: "POST", SelfPath: "GET"} {
		r := page.With("Access-Control-Request-Method", method).With("Access-Control-Request-Headers", "authorization,content-type").
			Send(http.MethodOptions, path, nil).Is(204).
			HasHeader("Access-Control-Allow-Origin", "*").HasHeader("Access-Control-Allow-Credentials", "")
		if allowed := r.Header.Get("Access-Control-Allow-Headers"); !Mentions(allowed, "authorization", "content-type") {
			t.Errorf("the preflight of %s allows the headers %q", path, allowed)
		}
	}
}

func TestNothingSecretIsLogged(t *testing.T) {
	s := NewWorld(t).Start()
	p := s.Prove("Steve")
	token := s.Redeem(p)
	s.Verify(p).Is(401)
	s.Post(VerifyPath, `{"joinToken":"`+p.JoinToken).Is(400)
	s.CheckToken(token + "x").Is(401)
	s.With("Cookie", "auth_token="+token).Get(CheckPath + "?note=private-query").Ok()
	s.Get("/v1/nothing?note=private-query").Is(404)
	s.Logout(token).Is(204)
	s.Stop()

	if s.Log.Count(s.Account("Steve").ID) == 0 {
		t.Error("the login was not logged")
	}
	for _, secret := range []string{strings.Split(token, ".")[2], strings.Split(p.JoinToken, ".")[2], "private-query"} {
		Equal(t, "the number of log lines with "+secret, s.Log.Count(secret), 0)
	}
}

func TestOpenAPIDescribesRoutesThatExist(t *testing.T) {
	s := NewWorld(t).Start()
	doc := Decode[struct {
		OpenAPI string
		Paths   map[string]map[string]json.RawMessage
	}](s.Get("/openapi.json").Ok())
	if !strings.HasPrefix(doc.OpenAPI, "3.") {
		t.Errorf("the OpenAPI version is %q", doc.OpenAPI)
	}
	for path, method := range map[string]string{
		JoinPath: "post", VerifyPath: "post", LogoutPath: "post",
		CheckPath: "get", "/v1/auth/verify": "get", HistoryPath: "get", SelfPath: "get",
	} {
		if doc.Paths[path][method] == nil {
			t.Errorf("%s %s is not described", method, path)
		}
	}
	for path, methods := range doc.Paths {
		for method := range methods {
			if strings.Contains(path, "{") {
				continue // a 404 may be about the parameter
			}
			if r := s.Send(strings.ToUpper(method), path, nil); r.Status == 0 || r.Status == 404 || r.Status == 405 {
				t.Errorf("%s is described, but answers %d", r.Request, r.Status)
			}
		}
	}
}
