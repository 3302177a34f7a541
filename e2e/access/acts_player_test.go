package access

import (
	"fmt"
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
		b.At(at.URL).Post(LogoutPath, "").Is(204)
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

// adminComesAndGoes has a player use a link and lose its powers again, in one of the ways. They try
// to edit a site before and after, with the token that had the powers and with their newest.
func adminComesAndGoes(r *run) {
	player, slug := pick(r, []string{players[0], pick(r, players)}), pick(r, slugs) // mostly the sites' owner
	r.atReplica(player+" uses an admin link", func(at *Replica) {
		r.come(at, player)
		r.useLink(at, r.browsers[player])
	})
	linked := r.tokenOf(r.browsers[player])
	r.editSiteAs(linked, slug, r.otherAccess(slug))
	pick(r, []func(){
		func() { r.signInAt(player, pick(r, players)) },
		func() { r.signOutAt(player) },
		func() { r.pass(linkLife) },
	})()
	r.editSiteAs(linked, slug, r.otherAccess(slug))
	r.signInAt(player, player)
	r.editSiteAs(r.tokenOf(r.browsers[player]), slug, r.otherAccess(slug))
}

func (r *run) tokenOf(b *browser) credential {
	player := r.model.sessions[b.session].player
	return credential{kind: dashToken, player: player, session: b.session, secret: b.Cookie(DashCookie)}
}
