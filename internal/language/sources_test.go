package language

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"golang.org/x/net/html"
)

// This file reads from the source what a player can be shown.

// englishOnly names the pages, and the parts of pages, for admins and the authors of services.
var englishOnly = strings.Fields(`admin all-services audit delete-service group groups player players reference service service-form services
	service-rows admin-tabs player-search chart group-facts group-tags`)

var (
	// Every sentence in these files can reach a player. Errors from other files are in the catalogue by choice.
	reportFiles = regexp.MustCompile(`/(upstream/microsoft/\w+|limit/\w+|signin/(gamecode|failure)|door/game/\w+|door/gate/(open|proxy|signin)|door/page/(page|language)|door/dash/(account|signin))\.go$`)
	sentence    = regexp.MustCompile(`^([A-Z]|%s ).* .*\.$`)
	// These functions return nothing but words for a player.
	textFuncs   = []string{"notice", "MethodName", "heading"}
	reportFuncs = []string{"Describe", "standardText"}
)

type set map[string]bool

// sources is what the code says. Texts and reports must be translated, and literals may be.
type sources struct{ texts, reports, literals set }

func readSources(t *testing.T) sources {
	s := sources{set{}, set{}, set{}}
	err := filepath.WalkDir("..", func(path string, _ fs.DirEntry, err error) error {
		switch path = filepath.ToSlash(path); {
		case err != nil || strings.HasPrefix(path, "../sandbox") || strings.HasSuffix(path, "_test.go"):
		case strings.HasSuffix(path, ".go"):
			var file *ast.File
			if file, err = parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution); err == nil {
				s.readGo(path, file)
			}
		case strings.HasSuffix(path, ".html") && !slices.Contains(englishOnly, strings.TrimSuffix(filepath.Base(path), ".html")):
			var content []byte
			content, err = os.ReadFile(path)
			for _, words := range s.readTemplate(string(content)) {
				t.Errorf("%s shows %q without $.T", path, words)
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// literal returns an expression as the catalogue would spell it, with %s for whatever is no constant.
func literal(node ast.Node) string {
	switch n := node.(type) {
	case *ast.BasicLit:
		text, _ := strconv.Unquote(n.Value) // a number has no words
		return strings.NewReplacer("%d", "%s", "%q", `"%s"`).Replace(text)
	case *ast.BinaryExpr:
		if n.Op == token.ADD {
			return literal(n.X) + literal(n.Y)
		}
	}
	return "%s"
}

func (s sources) readGo(path string, file *ast.File) {
	var function string
	said := set{}
	ast.Inspect(file, func(node ast.Node) bool {
		switch n := node.(type) {
		case *ast.FuncDecl:
			function = n.Name.Name
		case *ast.CallExpr:
			if callee, ok := n.Fun.(*ast.SelectorExpr); ok && callee.Sel.Name == "Say" && literal(n.Args[0]) != "%s" {
				s.texts[literal(n.Args[0])], said[literal(n.Args[0])] = true, true
			}
		case *ast.CompositeLit:
			s.readFrame(n)
		}
		text := literal(node)
		if !strings.ContainsAny(text, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") || said[text] {
			return true
		}
		s.literals[text] = true
		if slices.Contains(textFuncs, function) && strings.HasSuffix(path, "/page/words.go") {
			s.texts[text] = true
		} else if slices.Contains(reportFuncs, function) && !strings.Contains(path, "/door/") || reportFiles.MatchString(path) && sentence.MatchString(text) {
			s.reports[text] = true
		}
		return false
	})
}

// readFrame notes the title of a player's page.
func (s sources) readFrame(frame *ast.CompositeLit) {
	fields := map[string]string{}
	for _, element := range frame.Elts {
		if pair, ok := element.(*ast.KeyValueExpr); ok {
			if name, ok := pair.Key.(*ast.Ident); ok && literal(pair.Value) != "%s" {
				fields[name.Name] = literal(pair.Value)
			}
		}
	}
	if fields["Template"] != "" && fields["Title"] != "" && !slices.Contains(englishOnly, fields["Template"]) {
		s.texts[fields["Title"]] = true
	}
}

var (
	action     = regexp.MustCompile(`(?s)\{\{.*?\}\}`)
	translated = regexp.MustCompile(`\.T ("(?:[^"\\]|\\.)*")`)
	// These two names are the same in every language.
	nameOnly = regexp.MustCompile(`^(\PL*|UUID|Dash)$`)
)

// readTemplate notes a template's texts, and returns the words that it shows without translating them.
func (s sources) readTemplate(content string) (bypassing []string) {
	for part := range strings.SplitSeq(content, `{{define "`) {
		if name, rest, named := strings.Cut(part, `"}}`); named && !strings.ContainsAny(name, "<{") {
			if part = rest; slices.Contains(englishOnly, name) {
				continue
			}
		}
		for _, call := range translated.FindAllStringSubmatch(part, -1) {
			text, _ := strconv.Unquote(call[1]) // the template would not parse either
			s.texts[text] = true
		}
		for tokens := html.NewTokenizer(strings.NewReader(action.ReplaceAllString(part, " "))); tokens.Next() != html.ErrorToken; {
			found := tokens.Token()
			if found.Type == html.TextToken {
				bypassing = append(bypassing, found.Data)
			}
			for _, a := range found.Attr {
				if slices.Contains([]string{"alt", "title", "placeholder", "aria-label", "data-copy"}, a.Key) || strings.HasPrefix(a.Key, "data-say") {
					bypassing = append(bypassing, a.Val)
				}
			}
		}
	}
	return slices.DeleteFunc(bypassing, nameOnly.MatchString)
}
