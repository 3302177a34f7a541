package clients

import (
	"fmt"
	"html"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

// apacheConfig puts a site behind mod_auth_openidc, and keeps /staff for a group.
const apacheConfig = `
LoadModule mpm_event_module ${MODULES}/mod_mpm_event.so
LoadModule authn_core_module ${MODULES}/mod_authn_core.so
LoadModule authz_core_module ${MODULES}/mod_authz_core.so
LoadModule authz_user_module ${MODULES}/mod_authz_user.so
LoadModule proxy_module ${MODULES}/mod_proxy.so
LoadModule proxy_http_module ${MODULES}/mod_proxy_http.so
LoadModule auth_openidc_module ${MODULES}/mod_auth_openidc.so
ServerName 127.0.0.1
Listen ${LISTEN}
User #65534
Group #65534
StartServers 1
PidFile apache.pid
DefaultRuntimeDir .
ErrorLog error.log

OIDCProviderMetadataURL ${ISSUER}/.well-known/openid-configuration
OIDCClientID wiki
OIDCClientSecret ${SECRET}
OIDCRedirectURI http://${LISTEN}/callback
OIDCCryptoPassphrase only-for-this-test
OIDCScope "openid profile email groups"
OIDCPKCEMethod S256
OIDCRemoteUserClaim sub

ProxyPass /callback !
ProxyPass / ${SITE}/
<Location />
	AuthType openid-connect
	Require valid-user
</Location>
<Location /staff>
	Require claim groups:staff
</Location>
`

// startApache runs Apache in front of a page that greets its visitor, and returns its error log's path.
func startApache(t *testing.T, listen string, app Party) string {
	found, err := exec.Command("../scripts/apache-paths").Output()
	if err != nil {
		t.Fatal("Apache or mod_auth_openidc is missing: run `make test`, or `scripts/ensure-tools apache`")
	}
	program, modules, _ := strings.Cut(strings.TrimSpace(string(found)), "\n")
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = fmt.Fprint(w, "Hello, ", html.EscapeString(r.Header.Get("OIDC_CLAIM_preferred_username")))
	}))
	t.Cleanup(site.Close)
	dir := t.TempDir()
	Check(t, os.WriteFile(filepath.Join(dir, "apache.conf"), []byte(apacheConfig), 0o600))
	cmd, log := exec.CommandContext(t.Context(), program, "-d", dir, "-f", "apache.conf", "-DFOREGROUND"), NewOutput(t, "apache")
	cmd.Env = []string{"MODULES=" + modules, "LISTEN=" + listen, "ISSUER=" + app.Issuer, "SECRET=" + app.Secret, "SITE=" + site.URL}
	cmd.Stdout, cmd.Stderr = log, log
	// Apache stops its workers by signalling its whole process group, which must not be the test's.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(syscall.SIGTERM) }, Patience
	Check(t, cmd.Start())
	errorLog := filepath.Join(dir, "error.log")
	t.Cleanup(func() {
		_ = cmd.Wait() // the end of the test's context has stopped it
		text, _ := os.ReadFile(errorLog)
		_, _ = log.Write(text)
	})
	Eventually(t, "Apache listens", func() bool { return app.At("http://"+listen).Get("/").Status != 0 })
	return errorLog
}

func TestApacheSignsInAndOutAndHearsOfABan(t *testing.T) {
	NeedsPrograms(t)
	w := NewWorld(t)
	s := w.Start(WithMicrosoft)
	listen, err := FreeAddress()
	Check(t, err)
	front, app := "http://"+listen, w.AddApp(s.Client, "wiki", "")
	errorLog := startApache(t, listen, app)
	w.EditService("wiki", registry.Draft{
		RedirectURLs: []string{front + "/callback"}, LogoutRedirectURLs: []string{front + "/bye"}, BackchannelURL: new(front + "/callback?logout=backchannel"),
	})
	_, err = w.Groups().Add(t.Context(), identity.Shell(), "staff", []string{w.UUID("Steve")})
	Check(t, err)

	// enter returns the two sides of a player's browser.
	enter := func(name string) (atApache, atIrondoor Client) {
		atApache, atIrondoor = NewClient(t, front, w.MojangURL).With("Accept", "text/html"), s.Visitor(w).SignIn(name)
		atApache.HTTP.Jar, err = cookiejar.New(nil)
		Check(t, err)
		callback := atIrondoor.Decide(atApache.Get("/page?x=1").Is(302).Target(), "allow")
		atApache.At("").Get(callback).Is(302).HasHeader("Location", front+"/page?x=1")
		Equal(t, "the page", string(atApache.Get("/page").Ok().Body), "Hello, "+name)
		return atApache, atIrondoor
	}
	steve, stevesSignIn := enter("Steve")
	alex, _ := enter("Alex")
	noor, _ := enter("Noor")

	w.BanPlayer("Alex")
	Eventually(t, "Apache has ended the banned player's session", func() bool { return alex.Get("/page").Status == 302 })
	steve.Get("/staff").Ok()

	stevesSignIn.Get(steve.Get("/callback?logout="+url.QueryEscape(front+"/bye")).Is(302).Target()).Is(302).HasHeader("Location", front+"/bye")
	stevesSignIn.NextAfterSignIn(steve.Get("/page").Is(302).Target())
	Eventually(t, "Apache has taken every notice", func() bool { return w.Number(`SELECT COUNT(*) FROM logout_notices`) == 0 })
	logged, err := os.ReadFile(errorLog)
	Check(t, err)
	Equal(t, "Apache's errors", strings.Join(regexp.MustCompile(`.*auth_openidc:error.*`).FindAllString(string(logged), -1), "\n"), "")

	noor.Get("/staff").Is(401)
	// No other token passes for a logout token.
	asApp := app.At(front)
	w.EditService("wiki", registry.Draft{RedirectURLs: []string{SiteBack}})
	asApp.PostForm("/callback?logout=backchannel", Changed(nil, "logout_token", app.Tokens(s.Member(w, "Noor")).ID)).Is(400)
	noor.Get("/page").Ok()
}
