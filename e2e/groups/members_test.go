package groups

import (
	"fmt"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/group"
	"irondoor/internal/identity"
	"irondoor/internal/sandbox"
)

type member struct{ UserID, Name string }

func namesIn(admin Client, name string) (names []string) {
	admin.T.Helper()
	for _, m := range Decode[Paged[member]](admin.Get(GroupsPath + "/" + name + "/members").Ok()).Items {
		names = append(names, m.Name)
	}
	return names
}

func TestGroupsInTheAPI(t *testing.T) {
	w := NewWorld(t)
	_, _, admin := guild(w)
	set := setGroup(admin, "crew", "name;uuid\r\nZuri;"+w.UUID("Zuri")+"\r\nAlex;"+w.UUID("Alex")+"\r\n.Phone;00000000-0000-0000-0009-01f000000001").Ok()
	ExactFields(t, set.Body, "name", "size", "added", "removed", "notes")
	Says(t, string(set.Body), `"size":2`, `"added":1`, `"removed":1`, "line 4", "Bedrock")
	first := Decode[Paged[member]](admin.Get(GroupsPath + "/crew/members?limit=1").Ok())
	rest := Decode[Paged[member]](admin.Get(GroupsPath + "/crew/members?limit=1&cursor=" + first.NextCursor).Ok())
	Equal(t, "the first member", first.Items[0], member{w.UUID("Alex"), "Alex"})
	InOrder(t, "the last page", []string{rest.Items[0].Name, rest.NextCursor}, "Zuri", "")
	Says(t, string(admin.Get(GroupsPath+"/crew").Ok().Body), `"opens":["map"]`, `"closes":[]`)
	Says(t, string(admin.Get(GroupsPath+"/trolls/members").Ok().Body), `"items":[]`)
	admin.Delete(GroupsPath+"/crew").Refused(409, "group_in_use", "map")
	addTo(admin, "spare").Ok()
	admin.Delete(GroupsPath + "/spare").Is(204)
	Equal(t, "the number of groups", len(Decode[List[group.Report]](admin.Get(GroupsPath).Ok()).Items), 2)
}

func TestNamesAreLookedUp(t *testing.T) {
	w := NewWorld(t)
	_, _, admin := guild(w)
	var dozen []string // more than one call takes
	for i := range 12 {
		dozen = append(dozen, fmt.Sprint("Player", i))
	}
	addTo(admin, "many", dozen...).Ok()
	SameSet(t, "the members", namesIn(admin, "many"), dozen...)

	w.Mojang.Set(sandbox.Switches{OnlyKnownNames: true})
	addTo(admin, "trolls", "Nobody").Refused(400, "unknown_player", "Nobody")
	addTo(admin, "trolls", "Steve", "Nobody").Refused(400, "unknown_player", "called Nobody,")
	addTo(admin, "trolls", "aLEX", "Alex").Ok()
	InOrder(t, "the members", namesIn(admin, "trolls"), "Alex")
	for _, outage := range []sandbox.Outage{sandbox.OutageHTML403, sandbox.OutageGarbage, sandbox.OutageJSON429} {
		w.Mojang.Set(sandbox.Switches{ProfileOutage: outage})
		for _, names := range [][]string{{"Steve"}, {"Steve", "Kai"}} {
			addTo(admin, "trolls", names...).Refused(503, "upstream_unavailable")
			w.Clock.Advance(2 * time.Minute) // past the pause after a 429
		}
	}
	addTo(admin, "trolls", w.UUID("Kai")).Ok() // a UUID needs no Mojang
}

func TestExportAndErasure(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, _, admin := guild(w)
		follower := w.Start(w.NewGame("Alex").Followed)
		addTo(admin, "trolls", "Alex").Ok()
		alex := s.Member(w, "Alex")
		InOrder(t, "the exported groups", Decode[struct{ Groups []string }](alex.Get(ExportPath).Ok()).Groups, identity.Everyone, "crew", "members", "trolls")
		alex.Delete(SelfPath).Is(204)
		InOrder(t, "the group that admits", namesIn(admin, "crew"), "Steve")
		Equal(t, "its size", Decode[group.Report](admin.Get(GroupsPath+"/crew").Ok()).Size, 1)
		InOrder(t, "the group that shuts out", namesIn(admin, "trolls"), "")
		InOrder(t, "the game's group", namesIn(admin, "members"), "Alex")
		follower.Bearer(s.Login("Alex")).AskServiceToken("map").Refused(403, "player_denied")
	})
}
