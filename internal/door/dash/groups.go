package dash

import (
	"cmp"
	"fmt"
	"net/url"
	"strings"
	"unicode"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/door/page"
	"irondoor/internal/group"
	"irondoor/internal/group/lists"
	"irondoor/internal/identity"
)

const groupsPath = "/dash/admin/groups"

func (d *Dash) addGroups() {
	d.Private("GET "+groupsPath, func(v page.Visit) error { return d.groupsPage(v, nil) })
	d.Private("POST "+groupsPath, func(v page.Visit) error {
		name := strings.TrimSpace(v.Form.Get("name"))
		if _, err := d.Groups.Add(v.Context(), d.Actor(v), name, nil); err != nil {
			return d.groupsPage(v, err)
		}
		return page.GoTo(v.W, groupsPath+"/"+name)
	})
	d.Private("GET "+groupsPath+"/{name}", func(v page.Visit) error { return d.groupPage(v, nil, nil) })
	d.Open("POST "+groupsPath+"/{name}", d.SignedInTaking(lists.MaxSize+httpkit.LargeBody, func(v page.Visit) error {
		outcome, err := d.editGroup(v, v.PathValue("name"))
		return d.groupPage(v, &outcome, err)
	}))
	d.Private("POST "+groupsPath+"/{name}/delete", func(v page.Visit) error {
		return d.after(v, d.Groups.Delete(v.Context(), d.Actor(v), v.PathValue("name")), groupsPath, "group-deleted")
	})
}

// uploads returns the files that were chosen in a form's field.
func uploads(form url.Values, field string) (files []lists.File) {
	for i, content := range form[field] {
		files = append(files, lists.File{Content: []byte(content)})
		if names := form[field+".filename"]; i < len(names) {
			files[i].Name = names[i]
		}
	}
	return files
}

func (d *Dash) editGroup(v page.Visit, name string) (group.Outcome, error) {
	players := strings.FieldsFunc(v.Form.Get("players"), func(c rune) bool { return unicode.IsSpace(c) || c == ',' })
	switch {
	case v.Form.Has("remove"):
		return d.Groups.Remove(v.Context(), d.Actor(v), name, v.Form["remove"])
	case v.Form.Has("files"):
		return d.Groups.Set(v.Context(), d.Actor(v), name, uploads(v.Form, "files")...)
	case len(players) > 0:
		return d.Groups.Add(v.Context(), d.Actor(v), name, players)
	}
	return group.Outcome{}, identity.BadRequest("Type a player's name, or choose a file.")
}

// refusal puts a mistake on the page of the form that made it.
func (d *Dash) refusal(v page.Visit, f *page.Frame, mistake error) string {
	if mistake == nil {
		return ""
	}
	e := d.Router.Report(v.Request, mistake)
	f.Status = httpkit.Status(e.Kind)
	return e.Message
}

type groupsView struct {
	Groups       []group.Report
	Typed, Error string
}

func (d *Dash) groupsPage(v page.Visit, mistake error) error {
	reports, err := d.Groups.List(v.Context(), d.Actor(v))
	if err != nil {
		return err
	}
	f := page.Frame{Template: "groups", Title: "Groups", Section: "admin"}
	data := groupsView{reports, v.Form.Get("name"), d.refusal(v, &f, mistake)}
	return page.Show(d.Kit, v, f, data)
}

type groupView struct {
	group.Report
	Members             []identity.Member
	Query, Typed, Error string
	Outcome             *group.Outcome // of the edit that was just made
	Pager               pager
}

func (d *Dash) groupPage(v page.Visit, outcome *group.Outcome, mistake error) error {
	query := strings.TrimSpace(v.URL.Query().Get("q"))
	report, members, next, err := d.Groups.Find(v.Context(), d.Actor(v), v.PathValue("name"), query, listPage(v))
	if err != nil {
		return cmp.Or(mistake, err)
	}
	f := page.Frame{Template: "group", Title: fmt.Sprint("Group ", report.Name), Section: "admin"}
	data := groupView{Report: report, Members: members, Query: query, Outcome: outcome, Pager: pagerFor(v, next)}
	if data.Error = d.refusal(v, &f, mistake); mistake != nil {
		data.Outcome, data.Typed = nil, v.Form.Get("players")
	}
	return page.Show(d.Kit, v, f, data)
}
