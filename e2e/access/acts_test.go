package access

// act does something to the server and to the model, through [run.atReplica], [run.inShell] or
// [run.inGame], which compare the two afterwards. A deck holds it as many times as it has cards.
type act struct {
	cards int
	do    func(*run)
}

var everydayActs = []act{
	{2, editWhitelist},
	{1, editOps},
	{1, editBans},
	{1, banListedPlayer},
	{1, banTwiceAndWait},
	{1, breakFile},
	{1, passTime},

	{2, editGroup},
	{3, editAllowedGroups},
	{2, editDeniedGroups},
	{2, editOwnList},
	{1, editAccess},
	{1, disableAndEnable},
	{1, banAndUnban},

	{5, everyoneComes},
	{1, signInAgain},
	{1, signOut},
	{1, logOutToken},

	{1, adminSignsInAgain},
	{1, adminLeavesBrowser},
	{1, adminOutstaysLink},
	{1, adminSignsOutAndIn},

	{1, restart},
}

func deckOf(acts []act) []func(*run) {
	var deck []func(*run)
	for _, a := range acts {
		for range a.cards {
			deck = append(deck, a.do)
		}
	}
	return deck
}
