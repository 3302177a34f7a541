package doctor

import (
	"slices"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/group"
	"irondoor/internal/identity"
	"irondoor/internal/upstream/mojang"
)

// examineGames reads the folders on this machine, and reports what is stored of the others.
func examineGames(cfg *config.Config, stored []identity.Game, now time.Time) (findings []Finding) {
	const check = "game files"
	describe := func(what string, status *group.Following) {
		for _, trouble := range status.Trouble {
			findings = append(findings, Finding{check, Warning, what + ": " + trouble, "Until that is mended, the last good reading stays in force."})
		}
		for _, note := range status.Notes {
			findings = append(findings, Finding{check, Warning, what + ": " + note, "Those players cannot sign in. Everyone else can."})
		}
		if len(status.Trouble) == 0 {
			findings = append(findings, Finding{check, OK, what + " is followed", ""})
		}
	}
	for _, game := range cfg.Follow {
		folder, last := group.Folder(game.Folder), identity.Game{}
		if i := slices.IndexFunc(stored, func(other identity.Game) bool { return other.Name == game.Name }); i >= 0 {
			last = stored[i]
			stored = slices.Delete(stored, i, i+1)
		}
		if err := folder.Check(); err != nil && !folder.WasRead(last) {
			findings = append(findings, Finding{check, Failure, err.Error(), "Correct IRONDOOR_FOLLOW, or the folder's permissions."})
			continue
		}
		describe(game.Folder, folder.Examine(last, !mojang.New(nil, cfg.Upstreams).Official(), now))
	}
	for _, game := range stored {
		describe("the game server of the group "+group.GroupsOf(game.Name)[0], group.StatusOf(game, now))
	}
	return findings
}
