package access

import (
	"fmt"
	"net/http"
	"slices"

	. "irondoor/e2e/rig"
)

// This file has the acts of the players, and of admins by link.

func everyoneComes(r *run) {
	r.atReplica("everyone signs in and enters, wherever they have not", func(at *Replica) {
		for _, player := range players {
			r.come(at, player)
		}
	})
}

func signInAgain(r *run) { r.signInAt(pick(r, players), pick(r, players)) }

func (r *run) signInAt(owner, player string) {
	r.atReplica(fmt.Sprintf("%s signs in at %s's browser", player, owner), func(at *Replica) {
		r.signIn(at, r.browsers[owner], player)
	})
}

func signOut(r *run) { r.signOutAt(pick(r, players)) }

func (r *run) signOutAt(owner string) {
	b := r.browsers[owner]
	r.atReplica(owner+"'s browser signs out", func(at *Replica) {
		want := http.StatusUnauthorized
		if r.model.isLive(b.session) {
			want = http.StatusNoContent
		}
		b.At(at.URL).Post(LogoutPath, "").Is(want)
		delete(r.model.sessions, b.session)
		b.session = 0
	})
}

func logOutToken(r *run) {
	tokens := slices.DeleteFunc(slices.Clone(r.credentials), func(c credential) bool {
		return c.kind != modToken && c.kind != serviceToken || !r.model.isLive(c.session)
	})
	if len(tokens) == 0 {
		return
	}
	c := pick(r, tokens)
	r.atReplica(fmt.Sprint(c, " is logged out"), func(at *Replica) {
		r.client.At(at.URL).Logout(c.secret).Is(204)
		delete(r.model.sessions, c.session)
	})
}

func adminSignsInAgain(r *run) {
	r.linkUntil(func(admin string) { r.signInAt(admin, admin) })
}

func adminLeavesBrowser(r *run) {
	r.linkUntil(func(admin string) { r.signInAt(admin, pick(r, players)) })
}

func adminOutstaysLink(r *run) {
	r.linkUntil(func(string) { r.pass(linkLife) })
}

func adminSignsOutAndIn(r *run) {
	r.linkUntil(func(admin string) {
		r.signOutAt(admin)
		r.signInAt(admin, admin)
		r.switchAccessAs(r.tokenOf(r.browsers[admin]))
	})
}

// linkUntil has a player, mostly the sites' owner, use an admin link. Once its powers have
// ended, they try to edit a site.
func (r *run) linkUntil(powersEnd func(admin string)) {
	admin := pick(r, []string{owner, pick(r, players)})
	r.atReplica(admin+" uses an admin link", func(at *Replica) {
		r.come(at, admin)
		r.useLink(at, r.browsers[admin])
	})
	linked := r.tokenOf(r.browsers[admin])
	if r.chance(0.5) {
		r.switchAccessAs(linked)
	}
	powersEnd(admin)
	r.switchAccessAs(linked)
}

func (r *run) switchAccessAs(c credential) {
	slug := pick(r, slugs)
	r.editSiteAs(c, slug, r.otherAccess(slug))
}

func (r *run) tokenOf(b *browser) credential {
	player := r.model.sessions[b.session].player
	return credential{kind: dashToken, player: player, session: b.session, secret: b.Cookie(DashCookie)}
}
