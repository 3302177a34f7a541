package gate

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	. "irondoor/e2e/rig"
	"irondoor/e2e/rig/maps"
	"irondoor/internal/identity"
)

// This file runs the blocks that `service show` prints in the real proxies.

// setup is what a proxy is started with. It runs in dir.
type setup struct{ dir, listen, block, site string }

func (p setup) write(t *testing.T, name, text string) string {
	path := filepath.Join(p.dir, name)
	Check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func program(t *testing.T, name string, args ...string) *exec.Cmd {
	path, err := exec.Command("../scripts/daemon-bin", name).Output()
	if err != nil {
		t.Fatalf("%s is missing: run `make test`, or `scripts/ensure-tools %[1]s`", name)
	}
	return exec.CommandContext(t.Context(), strings.TrimSpace(string(path)), args...)
}

func caddy(t *testing.T, p setup) *exec.Cmd {
	file := p.write(t, "Caddyfile", "{\nadmin off\nauto_https off\n}\n"+strings.Replace(p.block, "{\n", "{\nbind 127.0.0.1\n", 1))
	return program(t, "caddy", "run", "--adapter", "caddyfile", "--config", file)
}

func nginx(t *testing.T, p setup) *exec.Cmd {
	// An owner raises the limit on uploads where they pass requests on.
	if strings.Contains(p.block, "auth_request ") {
		p.block = strings.Replace(p.block, "\nlocation / {\n", "\nlocation / {\nclient_max_body_size 10m;\n", 1)
	}
	// The cache makes nginx start helpers, unless it runs as one process.
	return program(t, "nginx", "-e", "stderr", "-p", p.dir, "-c", p.write(t, "nginx.conf", `daemon off; master_process off; pid nginx.pid;
		error_log stderr; events {}
		http { access_log off; client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp; uwsgi_temp_path tmp; scgi_temp_path tmp;
		proxy_cache_path cache keys_zone=assets:1m;
		server { listen `+p.listen+";\n"+p.block+"\n} }"))
}

// npm imitates the host that Nginx Proxy Manager writes with Cache Assets on.
func npm(t *testing.T, p setup) *exec.Cmd {
	host, port, _ := net.SplitHostPort(p.site)
	p.block = fmt.Sprintf(`set $forward_scheme http; set $server %q; set $port %s;
		location ~* ^.*\.(css|js|jpe?g|png|webp)$ {
			proxy_cache assets; proxy_cache_key $host$request_uri; proxy_cache_valid any 30m;
			proxy_ignore_headers Set-Cookie Cache-Control Expires X-Accel-Expires;
			proxy_hide_header Cache-Control; expires 30m;
			proxy_set_header Host $http_host;
			proxy_pass $forward_scheme://$server:$port$request_uri;
		}
		`, host, port) + p.block
	return nginx(t, p)
}

func TestBlockForCaddy(t *testing.T)             { testBlock(t, "caddy", "http", caddy) }
func TestBlockForNginx(t *testing.T)             { testBlock(t, "nginx", "http", nginx) }
func TestBlockForNginxProxyManager(t *testing.T) { testBlock(t, "npm", "http", npm) }

func testBlock(t *testing.T, proxy, scheme string, command func(*testing.T, setup) *exec.Cmd) {
	NeedsPrograms(t)
	t.Parallel()
	for name, proxied := range map[string]bool{"asking": false, "with an upstream": true} {
		t.Run(name, func(t *testing.T) {
			sc := &scene{World: NewWorld(t), site: newSite(t)}
			dial := sc.behind(proxy, scheme, sc.site.URL, proxied, command)
			leadsThereAndBack(t, sc)
			keepsStrangersOut(t, sc)
			believesNoVisitor(t, sc)
			passesNoOtherTarget(t, sc, dial)
			passesNoOtherHost(t, sc, dial)
			refusesOtherOrigins(t, sc)
			signsInOnlyInATab(t, sc)
			framesGetALink(t, sc)
			refusalsLeadOn(t, sc)
			keepsNothingStale(t, sc, proxied || proxy == "caddy")
			if proxied || proxy != "traefik" { // which cannot change an answer's Location
				correctsRedirects(t, sc)
			}

			steve := sc.member("Steve")
			Equal(t, "the upload's size", string(steve.Post("/upload", strings.Repeat("x", 2_000_000)).Ok().Body), "2000000")
			Equal(t, "the range", string(steve.With("Range", "bytes=2-4").Get("/tiles/0.png").Is(206).Body), "234")
			sc.stranger().Bearer(sc.s.Login("Noor")).Get("/").Is(403)
			long := sc.origin + "/?" + strings.Repeat("a=%20&", 400)
			_, address := sc.follow(sc.browser(), sc.signIn("Alex"), long)
			Equal(t, "the return to a long address", address == long, true)

			conn, err := dial(t.Context(), "tcp", "")
			Check(t, err)
			live, ws := ended(stream(steve)), ended(socket(t, conn, sc.origin, steve.Header))
			sc.game.Write("whitelist.json", sc.Whitelist("Alex"))
			Eventually(t, "Steve is shut out", func() bool {
				return steve.Get("/tiles/0.png").Status == 401 && (!proxied || live.Load() && ws.Load())
			})

			alex := sc.member("Alex")
			sc.s.Stop()
			if r := alex.Get("/tiles/0.png"); r.Status < 500 {
				t.Errorf("without Irondoor the site answered %d %v, want a server error", r.Status, r.Err)
			}
		})
	}
	t.Run("asking for a careless site", func(t *testing.T) {
		sc := &scene{World: NewWorld(t)}
		hidesNothing(t, sc, sc.behind(proxy, scheme, carelessSite(t), false, command), proxy != "traefik")
	})
	t.Run("asking for BlueMap", func(t *testing.T) {
		sc, m := &scene{World: NewWorld(t)}, maps.BlueMap().Start(t)
		sc.behind(proxy, scheme, m.URL, false, command)
		Says(t, caching(navigating(sc.member("Steve")).Get("/").Ok()), "private", "no-cache")
		outlastsBodiesAfterHead(t, sc, m)
	})
}

// keepsNothingStale knows that only some proxies can go by the site's answer.
func keepsNothingStale(t *testing.T, sc *scene, seesAnswers bool) {
	steve := sc.member("Steve")
	for _, forCDN := range []string{"CDN-Cache-Control", "Cloudflare-CDN-Cache-Control", "Surrogate-Control"} {
		steve.Get(answering("/a.png", 200, forCDN, "max-age=600")).Ok().HasHeader(forCDN, "")
	}
	Says(t, caching(navigating(steve).Get(answering("/", 200, "Content-Type", "text/html", "Cache-Control", "max-age=86400"))), "private", "no-cache")
	Says(t, caching(steve.Get(answering("/a.png", 200, "Content-Type", "image/png", "Cache-Control", "no-cache"))), "private", "no-cache")
	Says(t, caching(navigating(steve).Get(answering("/", 200, "Content-Type", "Text/HTML", "Cache-Control", "max-age=86400"))), "private", "no-cache")
	// The browser's copy of a page may be from before there was a gate.
	Says(t, caching(navigating(steve).With("If-None-Match", "x").Get(answering("/", 304)).Is(304)), "private", "no-cache")
	unchanged := caching(steve.With("If-None-Match", "x").Get(answering("/a.png", 304)).Is(304))
	if seesAnswers {
		Equal(t, "what a bare 304 says of caching", unchanged, "")
		tile := caching(steve.Get("/tiles/0.png").Ok())
		Equal(t, "the tile's lifetime in "+tile, Mentions(tile, "private", "max-age=86400") && !Mentions(tile, "no-cache"), true)
	} else { // it cannot tell a 304 from a 200 that must be private, and private alone would make the browser guess
		Says(t, unchanged, "no-cache")
	}
}

func correctsRedirects(t *testing.T, sc *scene) {
	steve := sc.member("Steve")
	for location, want := range map[string]string{
		sc.site.URL + "/index.html?a=b": sc.origin + "/index.html?a=b", "https://map.localhost:1/a": sc.origin + "/a",
		"https://map.localhost.test/": "https://map.localhost.test/", "/a": "/a", "//map.localhost?a=b": sc.origin + "?a=b",
	} {
		got, err := url.Parse(sc.origin)
		Check(t, err)
		got, err = got.Parse(steve.Get(answering("", 302, "Location", location)).Location())
		Check(t, err)
		Equal(t, "where "+location+" leads", strings.TrimPrefix(got.String(), sc.origin), strings.TrimPrefix(want, sc.origin))
	}
}

func TestWhatTheBlocksLeaveToTheOwner(t *testing.T) {
	w := NewWorld(t)
	w.AddSite("map", mapURL, "")
	w.AddSite("wiki", wikiURL, "http://127.0.0.1:1")
	block := func(slug, proxy string) string {
		text, err := w.Command("service", "show", slug, "--proxy", proxy).Output()
		Check(t, err)
		return string(text)
	}
	for _, slug := range []string{"map", "wiki"} {
		Says(t, block(slug, "npm"), "Access List")
		var traefik struct {
			HTTP struct {
				Routers map[string]map[string]yaml.Node
			}
		}
		Check(t, yaml.Unmarshal([]byte(block(slug, "traefik")), &traefik))
		router := traefik.HTTP.Routers[slug]
		_, hasTLS := router["tls"] // any would replace the entry point's, with its resolver
		Equal(t, "the router's having a rule, and a tls of its own", [2]bool{router["rule"].Value != "", hasTLS}, [2]bool{true, false})
	}
	Says(t, block("map", "traefik"), `Cache-Control: "private, no-cache"`)
}

type dialer func(ctx context.Context, network, address string) (net.Conn, error)

// behind starts Irondoor, and a real proxy with the block for a site.
func (sc *scene) behind(proxy, scheme, site string, proxied bool, command func(*testing.T, setup) *exec.Cmd) dialer {
	t := sc.T
	listen, err := FreeAddress()
	Check(t, err)
	upstream := ""
	if proxied {
		upstream = site
	}
	sc.addMap(scheme+"://map.localhost"+strings.TrimPrefix(listen, "127.0.0.1"), upstream)
	sc.start()
	block, err := sc.Command("service", "show", "map", "--proxy", proxy).Output()
	Check(t, err)
	p := setup{dir: t.TempDir(), listen: listen, site: identity.HostOf(site)}
	p.block = strings.ReplaceAll(string(block), "127.0.0.1:8100", p.site)
	cmd, log := command(t, p), NewOutput(t, proxy)
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = p.dir, []string{"HOME=" + p.dir}, log, log
	Check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the end of the test's context has killed it

	dial := func(ctx context.Context, network, _ string) (net.Conn, error) {
		if scheme == "https" { // with a certificate that the proxy has made up
			return (&tls.Dialer{Config: &tls.Config{InsecureSkipVerify: true}}).DialContext(ctx, network, listen)
		}
		return new(net.Dialer).DialContext(ctx, network, listen)
	}
	transport := &http.Transport{DialContext: dial, DialTLSContext: dial}
	t.Cleanup(transport.CloseIdleConnections)
	sc.front = transport
	Eventually(t, "the proxy asks the gate", func() bool { return sc.stranger().Get("/").Status == 401 })
	return dial
}

// passesNoOtherTarget names paths at which Irondoor answers 200 to anyone.
func passesNoOtherTarget(t *testing.T, sc *scene, dial dialer) {
	before := len(sc.site.requests())
	for _, target := range []string{"x:http://staff.example.test/healthz", "x:x:/dash/signin", "x:/healthz", "x:healthz"} {
		for _, more := range []string{"", "Connection: X-Forwarded-Uri, X-Original-URL\r\n"} {
			conn, err := dial(t.Context(), "tcp", "")
			Check(t, err)
			_, err = fmt.Fprintf(conn, "GET %s HTTP/1.1\r\nHost: %s\r\n%s\r\n", target, identity.HostOf(sc.origin), more)
			Check(t, err)
			Equal(t, "whether "+target+" is answered", StatusOn(conn) != 0, true)
			Check(t, conn.Close())
		}
	}
	Equal(t, "the number of requests that reached the site", len(sc.site.requests()), before)
}

// passesNoOtherHost tries spellings that a proxy takes for the site's host, and the site's server may not.
func passesNoOtherHost(t *testing.T, sc *scene, dial dialer) {
	host := identity.HostOf(sc.origin)
	name, port, err := net.SplitHostPort(host)
	Check(t, err)
	before, token := len(sc.site.requests()), sc.s.Login("Steve")
	for _, spelling := range []string{host, "[" + name + "]", "[" + name + "]:" + port, name + ":,staff.localhost"} {
		conn, err := dial(t.Context(), "tcp", "")
		Check(t, err)
		_, err = fmt.Fprintf(conn, "GET / HTTP/1.1\r\nHost: %s\r\nAuthorization: Bearer %s\r\n\r\n", spelling, token)
		Check(t, err)
		Equal(t, "whether "+spelling+" is answered", StatusOn(conn) != 0, true)
		Check(t, conn.Close())
	}
	reached := sc.site.requests()[before:]
	Equal(t, "whether the right spelling reached the site", len(reached) > 0, true)
	for _, r := range reached {
		Equal(t, "the host that the site saw", r.Host, host)
	}
}
