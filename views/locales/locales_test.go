package locales_test

import (
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"vestibule/models/people"
	"vestibule/models/proofing"
	"vestibule/views/locales"
)

func messages(t *testing.T) map[string]locales.Message {
	all, err := locales.Messages()
	if err != nil {
		t.Fatal(err)
	}
	return all
}

// source is the text of every file that is part of the program.
func source(t *testing.T) string {
	var text strings.Builder
	root := os.DirFS("../..")
	for _, dir := range []string{"cmd", "handlers", "views", "models"} {
		err := fs.WalkDir(root, dir, func(path string, _ fs.DirEntry, err error) error {
			written := strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") && !strings.HasSuffix(path, "_templ.go")
			if err == nil && (written || strings.HasSuffix(path, ".templ")) {
				var content []byte
				content, err = fs.ReadFile(root, path)
				text.Write(content)
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	return comment.ReplaceAllString(text.String(), "")
}

var comment = regexp.MustCompile(`(?m)^\s*//.*$`)

var placeholder = regexp.MustCompile(`\{\{\.\w+\}\}`)

func placeholders(text string) []string {
	return slices.Compact(slices.Sorted(slices.Values(placeholder.FindAllString(text, -1))))
}

// sameInBoth are the words that English and French happen to share.
var sameInBoth = strings.Fields("allergies minutes minute patient patients documents document date action actions service services " +
	"notes note type code description message messages question microphone audio parent total normal absent sponsor " +
	"capsules inhalations applications doses")

func TestEveryMessageIsInBothLanguages(t *testing.T) {
	words := regexp.MustCompile(`\pL{2,}`)
	for id, message := range messages(t) {
		if message.En == "" || message.Fr == "" || (message.One.En == "") != (message.One.Fr == "") {
			t.Errorf("%s lacks a language", id)
		}
		if !slices.Equal(placeholders(message.En), placeholders(message.Fr)) {
			t.Errorf("%s has different placeholders in each language", id)
		}
		own := words.FindAllString(strings.ToLower(placeholder.ReplaceAllString(message.En, "")), -1)
		if message.En == message.Fr && slices.ContainsFunc(own, func(word string) bool { return !slices.Contains(sameInBoth, word) }) {
			t.Errorf("%s is not translated: %s", id, message.En)
		}
		if strings.ContainsAny(placeholder.ReplaceAllString(message.En+message.Fr+message.One.En+message.One.Fr, ""), "{}") {
			t.Errorf("%s has a broken placeholder", id)
		}
	}
}

// A message is used if its ID is a string in the source. A string that ends in a dot, as in
// "role." + role, stands for its family, and a notice's ID stands for its subject and body.
func TestEveryMessageIsUsed(t *testing.T) {
	quoted := map[string]bool{}
	for text := range strings.SplitSeq(source(t), `"`) {
		quoted[text] = true
	}
	for id := range messages(t) {
		used := quoted[id]
		for i, r := range id {
			used = used || r == '.' && (quoted[id[:i+1]] || quoted[id[:i]] && strings.Contains(id[:i], "."))
		}
		if !used {
			t.Errorf("%s is not used", id)
		}
	}
}

func TestEveryMessageThatIsUsedExists(t *testing.T) {
	use := regexp.MustCompile(`(?:\b[TN]\(ctx, |Label: |Hint: |@(?:ui\.)?(?:P|Muted|Empty|Card|Cell|Bullets|Submit|Fact)\(|Remark\(ui\.\w+, )"([a-z_]+\.[a-z0-9_.]*[a-z0-9])"[,)}]|"((?:problem|notice)\.[a-z0-9_]+)"`)
	var ids []string
	for _, match := range use.FindAllStringSubmatch(source(t), -1) {
		ids = append(ids, match[1]+match[2])
	}
	if len(ids) < 300 {
		t.Fatalf("only %d uses were found, so the pattern is out of date", len(ids))
	}
	for _, kind := range proofing.Kinds() {
		ids = append(ids, "document."+kind.ID)
	}
	for _, role := range people.Roles() {
		ids = append(ids, "role."+string(role))
	}
	all, program := messages(t), source(t)
	for _, id := range ids {
		_, exists := all[id]
		_, isMail := all[id+".subject"]
		isEvent := strings.Contains(program, `audit.System, "`+id+`"`) || strings.Contains(program, `audit.Change, "`+id+`"`)
		if !exists && !isMail && !isEvent {
			t.Errorf("%s has no message", id)
		}
	}
}

func TestFrenchKeepsItsApostrophesPlaceholdersAndPlurals(t *testing.T) {
	for got, want := range map[string]string{
		locales.Text(people.French, "enrol.hello", "Name", "L'Heureux {{.Name}}"):             "Bonjour, L'Heureux {{.Name}}.",
		locales.Text(people.French, "ui.help"):                                                "Besoin d’aide? Joignez-nous\u00a0:",
		locales.Count(people.French, "desk.years", 0):                                         "0 an",
		locales.Text(people.English, "desk.pin_open_body", "When", "2:05 p.m."):               "Not used yet. It expires on 2:05 p.m.",
		locales.Number(people.English, -123456) + " " + locales.Number(people.French, 1000):   "-123,456 1\u00a0000",
		locales.Text(people.French, "delegations.case", "Name", "Étienne"):                    "Accès d’Étienne",
		locales.Text(people.French, "delegations.case", "Name", "Yasmine"):                    "Accès de Yasmine",
		locales.Count(people.English, "desk.years", 0):                                        "0 years",
		locales.Moment(people.French, time.Date(2026, time.August, 1, 14, 5, 0, 0, time.UTC)): "1er\u00a0août 2026 à 14\u00a0h\u00a005",
		locales.Moment(people.English, time.Date(2026, time.August, 1, 0, 5, 0, 0, time.UTC)): "August\u00a01, 2026 at 12:05\u00a0a.m.",
	} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
