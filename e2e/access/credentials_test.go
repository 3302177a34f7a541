package access

import (
	"fmt"
	"net/http"
	"slices"

	. "irondoor/e2e/rig"
)

type kind string

const (
	modToken     kind = "mod's token"
	dashToken    kind = "token of Dash"
	siteCookie   kind = "cookie"
	serviceToken kind = "service token"
	refreshToken kind = "refresh token"
)

// credential is kept after its session has ended, and tried again.
type credential struct {
	kind         kind
	player, site string
	session      int
	secret       string
}

func (c credential) String() string {
	return fmt.Sprintf("%s's %s (session %d)", c.player, c.kind, c.session)
}

// sites returns where a credential is tried.
func (c credential) sites() []string {
	if c.kind == modToken {
		return slugs
	}
	return []string{c.site}
}

func (c credential) shownBy(at Client) Client {
	if c.kind == siteCookie {
		return at.With("Cookie", c.secret)
	}
	return at.Bearer(c.secret)
}

// browser is one player's, though another may sign in there.
type browser struct {
	Client
	session int // of its cookies
}

// siteGrants are the sessions that a player can open at a site. Each returns its secret, or ""
// if it was refused, and the session that it ends with.
var siteGrants = []struct {
	kind kind
	open func(r *run, at *Replica, player, slug string) (secret string, parent int)
}{
	{siteCookie, passGate},
	{serviceToken, tradeModToken},
	{refreshToken, authorize},
}

func passGate(r *run, at *Replica, player, slug string) (string, int) {
	b := r.browsers[player]
	visitor := b.At(at.URL)
	if visitor.Get(visitor.AskGate(slug, "/.irondoor/start", "").Is(302).Target()).Status == http.StatusForbidden {
		return "", 0
	}
	return visitor.SiteCookie(slug), b.session
}

func tradeModToken(r *run, at *Replica, player, slug string) (string, int) {
	mod, _ := r.liveCredential(modToken, player, "")
	reply := mod.shownBy(r.client.At(at.URL)).AskServiceToken(slug)
	if reply.Status == http.StatusForbidden {
		return "", 0
	}
	return Decode[Grant](reply.Ok()).AccessToken, mod.session
}

func authorize(r *run, at *Replica, player, slug string) (string, int) {
	app, visitor := r.party(r.client.At(at.URL), slug), r.browsers[player].At(at.URL)
	page := visitor.Get(app.Link("prompt", "consent"))
	if page.Status == http.StatusForbidden || Mentions(page.Location(), "error=access_denied") {
		return "", 0
	}
	return app.Tokens(visitor).Refresh, 0
}

func (r *run) party(at Client, slug string) Party {
	return Party{Client: at, Issuer: r.PublicURL, ID: slug, Secret: r.secrets[slug]}
}

// keep adds a new session to the model, and returns its number.
func (r *run) keep(c credential, parent int) int {
	r.lastSession++
	c.session = r.lastSession
	r.credentials = append(r.credentials, c)
	r.model.sessions[c.session] = session{
		player: c.player, site: c.site, parent: parent, until: r.model.now.Add(sessionLife),
	}
	return c.session
}

func (r *run) liveCredential(k kind, player, slug string) (credential, bool) {
	for _, c := range slices.Backward(r.credentials) {
		if c.kind == k && c.player == player && c.site == slug && r.model.isLive(c.session) {
			return c, true
		}
	}
	return credential{}, false
}

// come has a player get every credential that they lack, or be refused it.
func (r *run) come(at *Replica, player string) {
	b := r.browsers[player]
	if r.model.sessions[b.session].player != player {
		r.signIn(at, b, player)
	}
	if _, has := r.liveCredential(modToken, player, ""); !has {
		r.logInMod(at, player)
	}
	if r.model.banned[player] {
		return
	}
	for _, slug := range slugs {
		r.enter(at, player, slug)
	}
}

func (r *run) enter(at *Replica, player, slug string) {
	admitted := r.model.admits(player, slug)
	for _, grant := range siteGrants {
		if _, has := r.liveCredential(grant.kind, player, slug); has {
			continue
		}
		secret, parent := grant.open(r, at, player, slug)
		if granted := secret != ""; granted != admitted {
			r.T.Fatalf("%s asked for a %s at %q: granted is %t, want %t", player, grant.kind, slug, granted, admitted)
		}
		if admitted {
			r.keep(credential{kind: grant.kind, player: player, site: slug, secret: secret}, parent)
		}
	}
}

func (r *run) logInMod(at *Replica, player string) {
	mod := r.client.At(at.URL)
	if r.model.banned[player] {
		mod.Verify(mod.Prove(player)).Refused(403, "player_banned")
		return
	}
	r.keep(credential{kind: modToken, player: player, secret: mod.Login(player)}, 0)
}

func (r *run) signIn(at *Replica, b *browser, player string) {
	reply := b.At(at.URL).SignInFrom(LoginPath, player)
	if r.model.banned[player] {
		reply.Is(403)
		return
	}
	reply.Ok()
	earlier := b.session
	b.session = r.keep(credential{kind: dashToken, player: player, secret: b.Cookie(DashCookie)}, 0)
	if r.model.isLive(earlier) {
		r.model.replace(earlier, b.session)
	}
}

func (r *run) useLink(at *Replica, b *browser) {
	link, err := r.shell.accounts.NewAdminLink(r.T.Context(), "")
	Check(r.T, err)
	b.At(at.URL).PostForm(link, nil).Is(303)
	linked := r.model.sessions[b.session]
	linked.adminUntil = r.model.now.Add(linkLife)
	r.model.sessions[b.session] = linked
}
