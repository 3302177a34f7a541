package groups

import (
	"bufio"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/door/httpkit"
	"irondoor/internal/group"
)

// upload is a request whose body is held back until the server asks for it.
type upload struct {
	t       *testing.T
	conn    net.Conn
	answers *bufio.Reader
}

func announce(c Client, route string, length int, headers ...string) upload {
	c.T.Helper()
	const head = "%s HTTP/1.1\r\nHost: %s\r\nContent-Length: %d\r\nExpect: 100-continue\r\n%s\r\n\r\n"
	conn := c.Dial(fmt.Sprintf(head, route, strings.TrimPrefix(c.URL, "http://"), length, strings.Join(headers, "\r\n")))
	return upload{c.T, conn, bufio.NewReader(conn)}
}

// status is that of the next answer. It is 100 once the server reads the body.
func (u upload) status() int {
	u.t.Helper()
	answer, err := http.ReadResponse(u.answers, nil)
	Check(u.t, err)
	return answer.StatusCode
}

func (u upload) finish(body []byte) int {
	u.t.Helper()
	_, err := u.conn.Write(body)
	Check(u.t, err)
	return u.status()
}

func TestAReadingInFlightEndsWithItsKey(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, groups := w.Start(w.WithAdmins("Kai"), Unlimited), w.Groups()
		admin, folder := s.Member(w, "Kai"), group.Folder(w.NewGame("Zuri").Folder)
		for game, c := range map[string]struct {
			meanwhile func(game string)
			status    int
			members   []string
		}{
			"kept":       {func(string) {}, 204, []string{"Zuri"}},
			"withdrawn":  {func(game string) { Check(t, groups.WithdrawKey(t.Context(), game)) }, 409, nil},
			"replaced":   {func(game string) { w.FollowKey(game) }, 409, nil},
			"unfollowed": {func(game string) { Check(t, groups.Unfollow(t.Context(), game)) }, 409, nil},
			"followed-anew": {func(game string) {
				Check(t, groups.Unfollow(t.Context(), game))
				w.Clock.Advance(time.Second)
				w.FollowKey(game)
			}, 409, nil},
		} {
			key := w.FollowKey(game)
			reading, _, _ := folder.Read(Decode[group.State](s.Bearer(key).Get(FollowPath).Ok()))
			body, err := json.Marshal(reading)
			Check(t, err)
			// A small body has arrived whole before its key is checked.
			body = append(body, strings.Repeat(" ", httpkit.SmallBody)...)
			put := announce(s.Client, "PUT "+FollowPath, len(body), "Authorization: Bearer "+key)
			Equal(t, "the answer once the key has been checked", put.status(), 100)

			c.meanwhile(game)
			Equal(t, "the answer for the game "+game, put.finish(body), c.status)
			InOrder(t, "the members of the game "+game, namesIn(admin, game+"-members"), c.members...)
		}
	})
}

func TestAListIsRefusedBeforeItIsRead(t *testing.T) {
	const most, roomForAForm = 32 << 20, 1 << 20
	const api, dash = "PUT " + GroupsPath + "/crew", "POST " + groupsPage + "/crew"
	w := NewWorld(t)
	s, _, admin := guild(w)
	kai, steve := admin.Cookie(DashCookie), s.Member(w, "Steve").Cookie(DashCookie)
	bearer := func(token string) []string { return []string{"Authorization: Bearer " + token} }
	form := func(token string) []string {
		return []string{"Cookie: " + DashCookie + "=" + token, "Content-Type: multipart/form-data; boundary=b"}
	}
	key := bearer(w.FollowKey("home"))
	for what, c := range map[string]struct {
		route   string
		headers []string
		length  int
		status  int
	}{
		"a player's list":        {api, bearer(steve), most, 403},
		"the largest list":       {api, bearer(kai), most, 100},
		"a larger list":          {api, bearer(kai), most + 1, 413},
		"a player's form":        {dash, form(steve), most, 403},
		"the largest form":       {dash, form(kai), most + roomForAForm, 100},
		"a larger form":          {dash, form(kai), most + roomForAForm + 1, 413},
		"a reading of a bad key": {"PUT " + FollowPath, bearer(kai), most, 401},
		"the largest reading":    {"PUT " + FollowPath, key, most, 100},
		"a larger reading":       {"PUT " + FollowPath, key, most + 1, 413},
	} {
		u := announce(s.Client, c.route, c.length, c.headers...)
		Equal(t, "the first answer to "+what, u.status(), c.status)
		Check(t, u.conn.Close()) // so that the next upload gets its turn
	}
}
