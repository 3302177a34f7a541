package deploy

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
)

const (
	authSite = "https://auth.example.org"
	apiSite  = "https://api.example.org"
	// The proxy calls from 127.0.0.1, so its callers need another address. Only Linux has one ready.
	callerAddress = "127.0.0.2"
)

// proxySetup is all that a test changes in a proxy's file. The folder holds
// fullchain.pem and privkey.pem, and takes the proxy's *.log files.
type proxySetup struct{ dir, listen, irondoor, api string }

// localCopy writes a file of deploy/ into the folder, with each old text replaced by the new one after it.
func (p proxySetup) localCopy(t *testing.T, name string, oldNew ...string) string {
	t.Helper()
	text, err := os.ReadFile("../deploy/" + name)
	Check(t, err)
	oldNew = append(oldNew, "127.0.0.1:8080", p.irondoor, "127.0.0.1:3000", p.api)
	for i := 0; i < len(oldNew); i += 2 {
		if !strings.Contains(string(text), oldNew[i]) {
			t.Fatalf("%s no longer holds %q", name, oldNew[i])
		}
	}
	path := filepath.Join(p.dir, filepath.Base(name))
	Check(t, os.WriteFile(path, []byte(strings.NewReplacer(oldNew...).Replace(string(text))), 0o600))
	return path
}

func caddyCommand(t *testing.T, p proxySetup) *exec.Cmd {
	_, port, _ := net.SplitHostPort(p.listen)
	site := ":" + port + " {\nbind 127.0.0.1\ntls fullchain.pem privkey.pem\n"
	file := p.localCopy(t, "caddy/Caddyfile",
		"\n{\n", "\n{\nadmin off\nauto_https off\nskip_install_trust\nocsp_stapling off\n",
		"auth.example.org {\n", authSite+site, "api.example.org {\n", apiSite+site)
	return exec.CommandContext(t.Context(), proxyProgram(t, "caddy"), "run", "--adapter", "caddyfile", "--config", file)
}

func nginxCommand(t *testing.T, p proxySetup) *exec.Cmd {
	file := p.localCopy(t, "nginx/irondoor.conf",
		"listen 80;", "listen unix:plain.sock;", "listen 443", "listen "+p.listen, "listen [::]:80;", "", "listen [::]:443 ssl;", "",
		"/etc/letsencrypt/live/auth.example.org", p.dir, "/etc/letsencrypt/live/api.example.org", p.dir, "/var/log/nginx", p.dir)
	main := filepath.Join(p.dir, "nginx.conf")
	Check(t, os.WriteFile(main, []byte(`daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
		http { access_log other.log; client_body_temp_path tmp; proxy_temp_path tmp; fastcgi_temp_path tmp;
		uwsgi_temp_path tmp; scgi_temp_path tmp; include "`+file+`"; }`), 0o600))
	return exec.CommandContext(t.Context(), proxyProgram(t, "nginx"), "-e", "stderr", "-p", p.dir, "-c", main)
}

func proxyProgram(t *testing.T, name string) string {
	NeedsPrograms(t)
	t.Helper()
	path, err := exec.Command("../scripts/daemon-bin", name).Output()
	if err != nil {
		t.Fatalf("%s is missing: run `make test`, or `scripts/ensure-tools %[1]s`", name)
	}
	return strings.TrimSpace(string(path))
}

// writeSiteCertificate returns the roots that trust what it wrote.
func writeSiteCertificate(t *testing.T, dir string) *x509.CertPool {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	Check(t, err)
	draft := &x509.Certificate{DNSNames: []string{"auth.example.org", "api.example.org"}, NotAfter: time.Now().Add(time.Hour)}
	public, err := x509.CreateCertificate(rand.Reader, draft, draft, key.Public(), key)
	Check(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	Check(t, err)
	chain := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: public})
	Check(t, os.WriteFile(filepath.Join(dir, "fullchain.pem"), chain, 0o600))
	Check(t, os.WriteFile(filepath.Join(dir, "privkey.pem"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), 0o600))
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(chain)
	return roots
}

// startProxy returns a client whose every https request goes to the proxy, and a reader of all the proxy's logs.
func startProxy(w *World, command func(*testing.T, proxySetup) *exec.Cmd, irondoorURL, apiURL string) (Client, func() string) {
	t := w.T
	t.Helper()
	listen, err := FreeAddress()
	Check(t, err)
	p := proxySetup{dir: t.TempDir(), listen: listen, irondoor: strings.TrimPrefix(irondoorURL, "http://"), api: strings.TrimPrefix(apiURL, "http://")}
	roots := writeSiteCertificate(t, p.dir)
	cmd, log := command(t, p), NewOutput(t, "proxy")
	cmd.Dir, cmd.Env, cmd.Stdout, cmd.Stderr = p.dir, []string{"HOME=" + p.dir}, log, log
	Check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // the end of the test's context has killed it

	c := NewClient(t, authSite, w.MojangURL)
	c.HTTP.Transport = &http.Transport{DisableKeepAlives: true, DialTLSContext: func(ctx context.Context, network, address string) (net.Conn, error) {
		dialer := tls.Dialer{
			NetDialer: &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.ParseIP(callerAddress)}},
			Config:    &tls.Config{RootCAs: roots, ServerName: strings.TrimSuffix(address, ":443")},
		}
		return dialer.DialContext(ctx, network, listen)
	}}
	Eventually(t, "the proxy listens", func() bool { return c.Get("/readyz").Status == http.StatusOK })
	return c, func() string {
		files, err := filepath.Glob(filepath.Join(p.dir, "*.log"))
		Check(t, err)
		all := []string{log.String()}
		for _, file := range files {
			text, err := os.ReadFile(file)
			Check(t, err)
			all = append(all, string(text))
		}
		return strings.Join(all, "\n")
	}
}

func TestDeployBehindCaddy(t *testing.T) { testBehindProxy(t, caddyCommand) }
func TestDeployBehindNginx(t *testing.T) { testBehindProxy(t, nginxCommand) }

func testBehindProxy(t *testing.T, command func(*testing.T, proxySetup) *exec.Cmd) {
	w := NewWorld(t)
	w.PublicURL = authSite
	s := w.Start(WithMicrosoft, func(s *config.Settings) { s.TrustedProxies = "127.0.0.1" })
	var reached atomic.Int64
	backend := httptest.NewServer(http.HandlerFunc(func(rw http.ResponseWriter, r *http.Request) {
		reached.Add(1)
		_, _ = fmt.Fprint(rw, r.Method, r.Header["X-Auth-Request-User"], r.Header["X-Auth-Request-Preferred-Username"], r.Header["X_auth_request_user"])
	}))
	t.Cleanup(backend.Close)
	front, logs := startProxy(w, command, s.URL, backend.URL)

	token := front.From("203.0.113.5").Login("Steve")
	Equal(t, "the caller's address", front.History(token, "")[0].IP, callerAddress)

	alex := w.UUID("Alex")
	api := front.At(apiSite).With("X-Auth-Request-User", alex).With("X_Auth_Request_User", alex).With("X-Auth-Request-Preferred-Username", "Alex")
	asSteve := "[" + w.UUID("Steve") + "] [Steve] []"
	Equal(t, "what the API saw", string(api.Bearer(token).Get("/totems?service=other&code=hush").Ok().Body), "GET"+asSteve)
	Equal(t, "what the API saw", string(api.Bearer(token).Post("/totems", "a body").Ok().Body), "POST"+asSteve)

	api.Get("/totems?code=hush").Is(401)
	api.Bearer("made-up").Get("/totems").Is(401)
	api.With("Cookie", "uebliche_token="+token).Get("/totems").Is(401)
	narrow := Decode[struct {
		AccessToken string `json:"accessToken"`
	}](front.Verify(front.Answer("Noor", Decode[Challenge](front.Post(JoinPath, `{"scopes": ["profile:read"]}`).Ok()))).Ok())
	api.Bearer(narrow.AccessToken).Get("/totems?scope=profile:read").Is(403)
	front.Logout(token).Is(204)
	api.Bearer(token).Get("/totems").Is(401)

	// A query also travels in Location and Referer, and an outage is logged apart.
	Says(t, front.With("Referer", authSite+"/?code=hush").Get("/v1/auth/microsoft/login?code=hush").Is(302).Location(), "code_challenge")
	s.Stop()
	if r := api.Bearer(narrow.AccessToken).Get("/totems?code=hush"); r.Status < 500 {
		t.Errorf("without Irondoor the API answered %d, want a server error", r.Status)
	}
	Equal(t, "the number of requests that reached the API", reached.Load(), 2)
	front.Get("/during-the-outage?code=hush").Is(502)
	Eventually(t, "the proxy logs the requests", func() bool { return Mentions(logs(), "/totems", "/microsoft/login", "/during-the-outage") })
	for line := range strings.Lines(logs()) {
		if strings.Contains(line, "hush") || strings.Contains(line, "code_challenge") || strings.Contains(line, token) {
			t.Errorf("the proxy logged a query or a token: %s", line)
		}
	}
}
