package access

import (
	"encoding/json"
	"fmt"

	. "irondoor/e2e/rig"
	"irondoor/internal/group/lists"
	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

// This file has the acts of the operator: edits of groups and sites, and Irondoor's own bans.

func editGroup(r *run) {
	name, members := pick(r, handKept), r.some(0.5, players...)
	r.inShell(fmt.Sprintf("the group %s becomes %v", name, members), func() { r.setGroup(name, members) })
}

func (r *run) setGroup(name string, members []string) {
	file := lists.File{Name: "players.json", Content: []byte(r.Whitelist(members...))}
	_, err := r.shell.groups.Set(r.T.Context(), identity.Shell(), name, file)
	Check(r.T, err)
	r.model.handKept[name] = members
}

func banAndUnban(r *run) {
	player := pick(r, players)
	id := identity.UUID(r.UUID(player))
	r.inShell("Irondoor bans "+player, func() {
		Check(r.T, r.shell.accounts.Ban(r.T.Context(), identity.Shell(), id, ""))
		r.model.banned[player] = true
	})
	everyoneComes(r)
	r.inShell("Irondoor unbans "+player, func() {
		_, err := r.shell.accounts.Unban(r.T.Context(), identity.Shell(), id)
		Check(r.T, err)
		r.model.banned[player] = false
	})
}

func editAllowedGroups(r *run) {
	groups := append(r.some(0.5, "members", "ops", "builders", "guests"), r.some(0.15, "banned", "everyone")...)
	r.editSite(pick(r, slugs), ServiceDraft{AllowedGroups: groups})
}

func editDeniedGroups(r *run) {
	r.editSite(pick(r, slugs), ServiceDraft{DeniedGroups: r.some(0.3, "banned", "ops", "guests")})
}

func editOwnList(r *run) {
	r.editSite(pick(r, slugs), ServiceDraft{AllowedPlayers: r.some(0.5, players...)})
}

func editAccess(r *run) {
	slug := pick(r, slugs)
	r.editSite(slug, r.otherAccess(slug))
}

func (r *run) otherAccess(slug string) ServiceDraft {
	if r.model.sites[slug].listed {
		return ServiceDraft{Access: "everyone"}
	}
	return ServiceDraft{Access: "listed"}
}

func disableAndEnable(r *run) {
	slug := pick(r, slugs)
	r.editSite(slug, ServiceDraft{Disabled: new(true)})
	r.editSite(slug, ServiceDraft{Disabled: new(false)})
}

// editSite is done by an admin half of the time, if there is one, and otherwise in the shell.
// The edit names players, and not their UUIDs.
func (r *run) editSite(slug string, edit ServiceDraft) {
	for _, c := range r.credentials {
		if r.model.isAdmin(c.session) && r.chance(0.5) {
			r.editSiteAs(c, slug, edit)
			return
		}
	}
	r.inShell(fmt.Sprintf("the shell edits %s: %s", slug, r.jsonOf(edit)), func() {
		var draft registry.Draft
		Check(r.T, json.Unmarshal([]byte(r.jsonOf(r.withUUIDs(edit))), &draft))
		_, err := r.shell.registry.Update(r.T.Context(), identity.Shell(), slug, draft)
		Check(r.T, err)
		r.model.sites[slug] = edited(r.model.sites[slug], edit)
	})
}

// editSiteAs must be refused to all but an admin, and so to the site's owner too.
func (r *run) editSiteAs(c credential, slug string, edit ServiceDraft) {
	r.atReplica(fmt.Sprintf("%v is used to edit %s: %s", c, slug, r.jsonOf(edit)), func(at *Replica) {
		reply := c.shownBy(r.client.At(at.URL)).Patch(slug, r.withUUIDs(edit))
		switch {
		case r.model.isAdmin(c.session):
			reply.Ok()
			r.model.sites[slug] = edited(r.model.sites[slug], edit)
		case !r.model.isLive(c.session):
			reply.Is(401)
		case c.player == owner:
			reply.Is(403)
		default:
			reply.Is(404)
		}
	})
}

func edited(s site, edit ServiceDraft) site {
	if edit.AllowedGroups != nil {
		s.allowed = edit.AllowedGroups
	}
	if edit.DeniedGroups != nil {
		s.denied = edit.DeniedGroups
	}
	if edit.AllowedPlayers != nil {
		s.ownList = edit.AllowedPlayers
	}
	if len(edit.AllowedGroups)+len(edit.AllowedPlayers) > 0 {
		s.listed = true
	}
	if edit.Access != "" {
		s.listed = edit.Access == "listed"
	}
	if edit.Disabled != nil {
		s.disabled = *edit.Disabled
	}
	return s
}

func (r *run) withUUIDs(edit ServiceDraft) ServiceDraft {
	if edit.AllowedPlayers != nil {
		edit.AllowedPlayers = r.uuids(edit.AllowedPlayers)
	}
	return edit
}

func (r *run) jsonOf(edit ServiceDraft) string {
	text, err := json.Marshal(edit)
	Check(r.T, err)
	return string(text)
}
