package browsertest

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"

	"github.com/chromedp/chromedp"

	"vestibule/models/modeltest"
	"vestibule/views/locales"
)

// axe is axe-core's source, which .ci/run installs, or "" when it is not there.
var axe = sync.OnceValue(func() string {
	source, _ := os.ReadFile(modeltest.InCheckout(".cache/node_modules/axe-core/axe.min.js"))
	return string(source)
})

// inspected holds the shapes of the pages seen so far, because axe is slow and most journeys share pages.
var inspected sync.Map

var ids = regexp.MustCompile(`[0-9a-f]{8}-[0-9a-f-]{27}`)

// Inspect checks the page as it is now. Call it after a script has changed the page.
func (b *Browser) Inspect() {
	b.T.Helper()
	page := Eval[struct {
		Path, Lang, Text, Shape string
		Overflow                int
	}](b, `({
		Path: location.pathname, Lang: document.documentElement.lang, Text: document.title + document.body.textContent,
		Shape: [...new Set([...document.querySelectorAll("*")].filter((e) => e.checkVisibility())
			.map((e) => e.tagName + e.getAttribute("class") + e.getAttribute("name")))].join(),
		Overflow: document.documentElement.scrollWidth - innerWidth,
	})`)
	path := ids.ReplaceAllString(page.Path, "id")
	for _, flaw := range []string{locales.Missing, locales.Unfilled} {
		if _, rest, found := strings.Cut(page.Text, flaw); found {
			b.T.Errorf("%s has a missing translation or value: %s%.60s", path, flaw, rest)
		}
	}
	if page.Overflow > 0 {
		b.T.Errorf("%s (%s) scrolls sideways by %d pixels", path, page.Lang, page.Overflow)
	}
	name := fmt.Sprintf("%s_%.2x", strings.ReplaceAll(path, "/", "-")[1:], sha256.Sum256([]byte(page.Shape)))
	if _, seen := inspected.LoadOrStore(fmt.Sprint(name, b.options.Phone), true); !seen {
		b.checkAccessibility(path)
	}
	if _, seen := inspected.LoadOrStore(name+page.Lang, true); !seen {
		b.photograph(name + "_" + page.Lang)
	}
}

func (b *Browser) checkAccessibility(path string) {
	b.T.Helper()
	if axe() == "" && inCI() {
		b.T.Fatal("axe-core is not installed, and CI must check accessibility")
	} else if axe() == "" {
		b.T.Logf("%s is not checked with axe; run: npm install --prefix .cache axe-core", path)
		return
	}
	// axe needs timers. Allowing them now does not run the scripts that the page was denied.
	b.allowScripts(true)
	defer b.allowScripts(!b.options.NoJavaScript)
	// Sending axe costs more than running it, so the tab keeps a copy.
	if !Eval[bool](b, `"axe" in sessionStorage`) {
		Eval[bool](b, `sessionStorage.axe = %s, true`, axe())
	}
	violations := Eval[[]string](b, `(0, eval)(sessionStorage.axe);
		axe.run({preload: false, resultTypes: ["violations"], runOnly: ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa", "best-practice"]})
			.then((report) => report.violations.flatMap((v) => v.nodes.map((n) => v.id + ": " + n.html + " " + n.failureSummary)))`)
	for _, violation := range violations {
		b.T.Errorf("%s: %s", path, violation)
	}
}

func (b *Browser) photograph(name string) {
	dir := os.Getenv("VESTIBULE_SCREENSHOTS")
	if dir == "" {
		return
	}
	modeltest.Check(b.T, os.MkdirAll(dir, 0o750))
	for _, phone := range []bool{!b.options.Phone, b.options.Phone} {
		b.Do(b.viewport(phone))
		Eval[bool](b, `scrollTo(0, 0), true`)
		file := name + map[bool]string{true: "_phone.png", false: "_desktop.png"}[phone]
		modeltest.Check(b.T, os.WriteFile(filepath.Join(dir, file), Run(b, chromedp.FullScreenshot(100)), 0o600))
	}
}

// watchConsole fails the test on a script error or anything the content security policy blocks.
func (b *Browser) watchConsole() <-chan struct{} {
	messages, done := chromedp.Console(b.Tab), make(chan struct{})
	go func() {
		defer close(done)
		for message, err := range messages {
			if err != nil {
				return
			}
			if message.Type == chromedp.ConsoleException || strings.Contains(message.Text, "Content Security Policy") {
				b.T.Errorf("in the browser's console: %s", message.Text)
			}
		}
	}()
	return done
}
