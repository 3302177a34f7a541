package gate

import (
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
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
			sc, dial := behind(NewWorld(t), proxy, scheme, proxied, command)
			leadsThereAndBack(t, sc)
			keepsStrangersOut(t, sc)
			believesNoVisitor(t, sc)

			steve := sc.member("Steve")
			Equal(t, "the upload's size", string(steve.Post("/upload", strings.Repeat("x", 100_000)).Ok().Body), "100000")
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
}

type dialer func(ctx context.Context, network, address string) (net.Conn, error)

func behind(w *World, proxy, scheme string, proxied bool, command func(*testing.T, setup) *exec.Cmd) (*scene, dialer) {
	t := w.T
	listen, err := FreeAddress()
	Check(t, err)
	sc, upstream := &scene{World: w, site: newSite(t)}, ""
	if proxied {
		upstream = sc.site.URL
	}
	sc.addMap(scheme+"://map.localhost"+strings.TrimPrefix(listen, "127.0.0.1"), upstream)
	sc.start()
	block, err := w.Command("service", "show", "map", "--proxy", proxy).Output()
	Check(t, err)
	p := setup{dir: t.TempDir(), listen: listen, site: identity.HostOf(sc.site.URL)}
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
	return sc, dial
}
