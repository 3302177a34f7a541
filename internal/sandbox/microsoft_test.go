package sandbox

import (
	"net/url"
	"strings"
	"testing"
	"time"
)

const (
	formType = "application/x-www-form-urlencoded"
	// The verifier and the challenge are the example of RFC 7636 appendix B.
	authorizeTarget = "/authorize?client_id=" + ClientID + "&response_type=code&redirect_uri=http://localhost:1/cb&scope=XboxLive.signin&state=s" +
		"&code_challenge=E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM&code_challenge_method=S256"
	tokenForm = "grant_type=authorization_code&client_id=" + ClientID + "&client_secret=" + ClientSecret +
		"&redirect_uri=http://localhost:1/cb&code_verifier=dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk&code="
)

func (a answer) sentBack() url.Values {
	a.t.Helper()
	back, err := url.Parse(a.want(302).Header().Get("Location"))
	if err != nil || back.Host != "localhost:1" || back.Query().Get("state") != "s" {
		a.t.Fatalf("sent to %v: %v", back, err)
	}
	return back.Query()
}

func (r *rig) post(target, form string) answer {
	return r.call("POST", target, form, "Content-Type", formType)
}

func (r *rig) code() string { return r.post(authorizeTarget, "name=Steve").sentBack().Get("code") }

func TestAuthorizeChecksItsQuery(t *testing.T) {
	r := newRig(t)
	changed := func(from, to string) answer { return r.call("GET", strings.Replace(authorizeTarget, from, to, 1), "") }
	r.call("GET", authorizeTarget, "").want(200, `id="name"`, `id="signin"`, `id="cancel"`, `value="no-java"`)
	changed(ClientID, "other").want(400, "AADSTS700016")
	changed("localhost", "example.org").want(400, "AADSTS50011")
	changed("/cb", "/cb%3Fa=b").want(400, "AADSTS50011")
	r.post(authorizeTarget, "name=<b>+x").want(400, "&lt;b&gt; x")
	r.post(authorizeTarget, "name=Steve&trouble=typo").want(400, "no trouble")
	for want, got := range map[string]answer{
		"unsupported_response_type": changed("=code", "=token"),
		"invalid_scope":             changed("XboxLive.signin", "User.Read"),
		"invalid_request":           changed("S256", "S512"),
		"access_denied":             r.post(authorizeTarget, "name=Steve&cancel=1"),
	} {
		if query := got.sentBack(); query.Get("error") != want || query.Has("code") {
			t.Errorf("got %v, want %s", query, want)
		}
	}
}

func TestTokenChecksItsForm(t *testing.T) {
	r := newRig(t)
	for _, c := range []struct {
		from, to string
		status   int
		want     string
	}{
		{ClientSecret, "other", 401, "AADSTS7000215"},
		{ClientID, "other", 400, "unauthorized_client"},
		{"/cb", "/cb/", 400, "redirect_uri"},
		{"dBjf", "xBjf", 400, "code_verifier"},
		{"code_verifier", "other", 400, "code_verifier"},
	} {
		r.post("/token", strings.Replace(tokenForm, c.from, c.to, 1)+r.code()).want(c.status, c.want)
	}
	once, late := r.code(), r.code()
	r.post("/token", tokenForm+once).want(200, "access_token")
	r.post("/token", tokenForm+once).want(400, "invalid_grant")
	r.clock = r.clock.Add(10 * time.Minute)
	r.post("/token", tokenForm+late).want(400, "invalid_grant")
}

func TestEachHopChecksItsRequest(t *testing.T) {
	r := newRig(t)
	// hop spoils each text in turn, and then sends the body as it is.
	hop := func(path, body string, refusals map[string]int) answer {
		headers := []string{"Content-Type", "application/json", "Accept", "application/json", "X-Xbl-Contract-Version", "1"}
		for text, status := range refusals {
			r.call("POST", path, strings.Replace(body, text, "x", 1), headers...).want(status)
		}
		r.call("POST", path, body, headers[2:]...).want(415)
		r.call("POST", path, body, headers[:2]...).want(400)
		return r.call("POST", path, body, headers...).want(200)
	}
	ticket := decode[tokenReply](r.post("/token", tokenForm+r.code())).AccessToken
	user := decode[xboxReply](hop("/user/authenticate",
		`{"Properties":{"AuthMethod":"RPS","SiteName":"user.auth.xboxlive.com","RpsTicket":"d=`+ticket+`"},"RelyingParty":"http://auth.xboxlive.com","TokenType":"JWT"}`,
		map[string]int{"RPS": 400, "user.auth": 400, "http:": 400, "TokenType": 400, "d=": 401, ticket: 401}))
	xsts := decode[xboxReply](hop("/xsts/authorize",
		`{"Properties":{"SandboxId":"RETAIL","UserTokens":["`+user.Token+`"]},"RelyingParty":"rp://api.minecraftservices.com/","TokenType":"JWT"}`,
		map[string]int{"RETAIL": 400, "rp:": 400, user.Token: 400}))
	hash := xsts.DisplayClaims["xui"][0]["uhs"]
	login := decode[loginReply](hop("/authentication/login_with_xbox", `{"identityToken":"XBL3.0 x=`+hash+";"+xsts.Token+`"}`,
		map[string]int{"XBL3.0": 401, hash: 401, xsts.Token: 401}))
	r.whoHolds(login.AccessToken).want(200, bare(r.account("Steve")))
	r.whoHolds(xsts.Token).want(401)
}

func TestTheOldestGrantMakesRoom(t *testing.T) {
	held, now := newGrants(time.Hour), time.Now()
	first := held.issue(grant{}, now)
	for range maxGrants {
		held.issue(grant{}, now)
	}
	if _, found := held.find(first, now); found || len(held.byKey) != maxGrants {
		t.Errorf("%d grants, the first among them: %t", len(held.byKey), found)
	}
}
