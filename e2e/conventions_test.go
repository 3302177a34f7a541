package e2e

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"
)

const maxBody = 16 << 10

func TestUnknownRoutesAndMethodsGetJSONErrors(t *testing.T) {
	s := newWorld(t).start()
	s.get("/v1/nothing").refused(404, "not_found")
	s.post(joinPath+"/more", "").refused(404, "not_found")
	for path, allowed := range map[string]string{joinPath: "POST", verifyPath: "POST", logoutPath: "POST", historyPath: "GET"} {
		r := s.send(http.MethodPut, path, nil).refused(405, "method_not_allowed")
		if !mentions(r.header.Get("Allow"), allowed) {
			t.Errorf("Allow of %s is %q, want %s in it", path, r.header.Get("Allow"), allowed)
		}
	}
	s.get(logoutPath).refused(405, "method_not_allowed")
}

func TestMalformedBodiesAreRefusedWithTheCause(t *testing.T) {
	s := newWorld(t).start()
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
			for _, path := range []string{joinPath, verifyPath} {
				if r := s.in(t).post(path, tc.body).refused(400, "invalid_request", tc.cause); len(r.body) > 1024 {
					t.Errorf("the refusal has %d bytes: it echoes the body", len(r.body))
				}
			}
		})
	}
	s.post(joinPath, `{"scopes":"profile:read"}`).refused(400, "invalid_request", "scopes")
	s.post(joinPath, `{"userId":"Steve"}`).refused(400, "invalid_request", "userId")
	s.post(joinPath, `{"name":"Ste\nve"}`).refused(400, "invalid_request", "name")
	s.post(verifyPath, "").refused(400, "invalid_request")
}

func TestBodyLimit(t *testing.T) {
	s := newWorld(t).start()
	atLimit := "{}" + strings.Repeat(" ", maxBody-2)
	s.post(joinPath, atLimit).ok()
	for _, path := range []string{joinPath, verifyPath} {
		s.post(path, atLimit+" ").refused(413, "too_large", "16")
		// A reader of unknown length is sent in chunks.
		s.send(http.MethodPost, path, io.MultiReader(strings.NewReader(atLimit+" "))).refused(413, "too_large", "16")
	}
}

// raw writes text to a new connection, and returns the status of the answer.
func (c client) raw(text string) int {
	c.t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(c.url, "http://"))
	check(c.t, err)
	defer conn.Close()
	check(c.t, conn.SetDeadline(time.Now().Add(patience)))
	_, err = io.WriteString(conn, text)
	check(c.t, err)
	res, err := http.ReadResponse(bufio.NewReader(conn), nil)
	check(c.t, err)
	return res.StatusCode
}

func TestHugeBodyIsRefusedBeforeItEnds(t *testing.T) {
	s := newWorld(t).start()
	head := fmt.Sprintf("POST %s HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n", joinPath, 1<<30)
	equal(t, "the status", s.raw(head+strings.Repeat(" ", 2*maxBody)), 413)
}

func TestHeaderLimit(t *testing.T) {
	s := newWorld(t).start()
	padded := func(size int) string {
		return "GET /healthz HTTP/1.1\r\nHost: localhost\r\nX-Padding: " + strings.Repeat("x", size) + "\r\n\r\n"
	}
	equal(t, "the status with 60 KiB", s.raw(padded(60<<10)), 200)
	equal(t, "the status with 72 KiB", s.raw(padded(72<<10)), 431)
}

func TestCORSIsOpenWithoutCredentials(t *testing.T) {
	s := newWorld(t).start()
	page := s.with("Origin", "https://other.test")
	for _, r := range []reply{
		page.post(joinPath, "").ok(),
		page.checkToken(s.login("Steve")).ok(),
		page.get(checkPath).is(401),
		page.get(jwksPath).ok(),
		page.with("Sec-Fetch-Site", "cross-site").logout(s.login("Alex")).is(204),
	} {
		r.hasHeader("Access-Control-Allow-Origin", "*").hasHeader("Access-Control-Allow-Credentials", "")
	}

	for path, method := range map[string]string{verifyPath: "POST", selfPath: "GET"} {
		r := page.with("Access-Control-Request-Method", method).with("Access-Control-Request-Headers", "authorization,content-type").
			send(http.MethodOptions, path, nil).is(204).
			hasHeader("Access-Control-Allow-Origin", "*").hasHeader("Access-Control-Allow-Credentials", "")
		if allowed := r.header.Get("Access-Control-Allow-Headers"); !mentions(allowed, "authorization", "content-type") {
			t.Errorf("the preflight of %s allows the headers %q", path, allowed)
		}
	}
}

func TestNothingSecretIsLogged(t *testing.T) {
	s := newWorld(t).start()
	p := s.prove("Steve")
	token := s.redeem(p)
	s.verify(p).is(401)
	s.post(verifyPath, `{"joinToken":"`+p.JoinToken).is(400)
	s.checkToken(token + "x").is(401)
	s.with("Cookie", "auth_token="+token).get(checkPath + "?note=private-query").ok()
	s.get("/v1/nothing?note=private-query").is(404)
	s.logout(token).is(204)
	s.stop()

	if s.log.count(s.account("Steve").ID) == 0 {
		t.Error("the login was not logged")
	}
	for _, secret := range []string{strings.Split(token, ".")[2], strings.Split(p.JoinToken, ".")[2], "private-query"} {
		equal(t, "the number of log lines with "+secret, s.log.count(secret), 0)
	}
}

func TestOpenAPIDescribesRoutesThatExist(t *testing.T) {
	s := newWorld(t).start()
	doc := decode[struct {
		OpenAPI string
		Paths   map[string]map[string]json.RawMessage
	}](s.get("/openapi.json").ok())
	if !strings.HasPrefix(doc.OpenAPI, "3.") {
		t.Errorf("the OpenAPI version is %q", doc.OpenAPI)
	}
	for path, method := range map[string]string{
		joinPath: "post", verifyPath: "post", logoutPath: "post",
		checkPath: "get", "/v1/auth/verify": "get", historyPath: "get", selfPath: "get",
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
			if r := s.send(strings.ToUpper(method), path, nil); r.status == 0 || r.status == 404 || r.status == 405 {
				t.Errorf("%s is described, but answers %d", r.request, r.status)
			}
		}
	}
}
