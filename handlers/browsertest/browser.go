// Package browsertest drives the web application in Chromium.
//
// Every page that a test arrives at is inspected without being asked: for accessibility with axe,
// for sideways scrolling, for missing translations, and for errors in the console.
// With VESTIBULE_SCREENSHOTS set to a directory, each is also photographed there.
package browsertest

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"vestibule/handlers/webtest"
	"vestibule/models/demo"
	"vestibule/models/modeltest"
)

// patience bounds one action. It is long because CI machines are slow, not because any page is.
const patience = 90 * time.Second

// Options describe the user's device.
type Options struct {
	// Phone is a screen 320 pixels wide, the narrowest that pages must fit.
	Phone        bool
	French       bool
	NoJavaScript bool
	// Flags are further Chromium switches.
	Flags []chromedp.ExecAllocatorOption
}

// Browser is one person's Chromium.
type Browser struct {
	*webtest.Server
	// Tab is the context for chromedp calls that Browser has no method for.
	Tab     context.Context
	options Options
}

// Open starts a browser. Without Chromium it skips the test, or fails it in CI.
func Open(server *webtest.Server, options Options) *Browser {
	t := server.T
	t.Helper()
	path := findChromium()
	if path == "" && inCI() {
		t.Fatal("Chromium is not installed, and CI must run the browser tests")
	} else if path == "" {
		t.Skip("Chromium is not installed; put it on PATH or name it in VESTIBULE_CHROMIUM")
	}
	language := "en-CA"
	if options.French {
		language = "fr-CA"
	}
	flags := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("accept-lang", language), chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true),
		// Nothing but loopback resolves, so the browser's own services stay quiet.
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.*, EXCLUDE localhost"),
		// Fewer processes, for a small machine.
		chromedp.Flag("in-process-gpu", true), chromedp.Flag("disable-software-rasterizer", true),
		chromedp.Flag("enable-features", "NetworkServiceInProcess2"),
		// A page lives for a moment, so optimizing its scripts or keeping it for Back is wasted work.
		chromedp.Flag("js-flags", "--no-opt --no-maglev --single-threaded"),
		chromedp.Flag("disable-features", "Translate,BackForwardCache,RenderDocument"),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // Chromium refuses to start as root otherwise.
	)
	allocator, stopBrowser := chromedp.NewExecAllocator(context.Background(), append(flags, options.Flags...)...)
	tab, closeTab := chromedp.NewContext(allocator)
	b := &Browser{server, tab, options}
	modeltest.Check(t, chromedp.Do(tab))
	watched := b.watchConsole()
	t.Cleanup(func() {
		closeTab()
		stopBrowser()
		<-watched
	})
	b.Do(b.viewport(options.Phone))
	b.allowScripts(!options.NoJavaScript)
	return b
}

// NewTab opens another tab in the same browser, with the same cookies.
func (b *Browser) NewTab() *Browser {
	b.T.Helper()
	tab, closeTab := chromedp.NewContext(b.Tab)
	other := &Browser{b.Server, tab, b.options}
	modeltest.Check(b.T, chromedp.Do(tab))
	watched := other.watchConsole()
	b.T.Cleanup(func() {
		closeTab()
		<-watched
	})
	other.Do(other.viewport(b.options.Phone))
	other.allowScripts(!b.options.NoJavaScript)
	return other
}

// Front switches to this tab.
func (b *Browser) Front() *Browser {
	b.T.Helper()
	modeltest.Must(chromedp.Call(b.Tab, page.BringToFront, cdp.Empty{}))
	return b
}

func inCI() bool { return os.Getenv("CI") == "true" }

func findChromium() string {
	for _, name := range []string{
		// The headless shell is Chromium without its own windows, and takes a third less work.
		os.Getenv("VESTIBULE_CHROMIUM"), "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome",
		"/Applications/Chromium.app/Contents/MacOS/Chromium", "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
	} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	return ""
}

func (b *Browser) viewport(phone bool) chromedp.Action[chromedp.Void] {
	if phone {
		return chromedp.EmulateViewport(320, 640)
	}
	return chromedp.EmulateViewport(1280, 800)
}

func (b *Browser) allowScripts(allowed bool) {
	modeltest.Must(chromedp.Call(b.Tab, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: !allowed}))
}

// Do runs actions that do not leave the page.
func (b *Browser) Do(actions ...chromedp.Action[chromedp.Void]) {
	b.T.Helper()
	Run(b, chromedp.Steps(actions...))
}

// Run runs one action and returns its result.
func Run[T any](b *Browser, action chromedp.Action[T]) T {
	b.T.Helper()
	ctx, cancel := context.WithTimeout(b.Tab, patience)
	defer cancel()
	result, err := chromedp.Run(ctx, action)
	modeltest.Check(b.T, err)
	return result
}

// Eval runs JavaScript in the page, waiting for a promise. Each %s in script is an argument, as JSON.
func Eval[T any](b *Browser, script string, arguments ...string) T {
	b.T.Helper()
	for _, argument := range arguments {
		script = strings.Replace(script, "%s", string(modeltest.Must(json.Marshal(argument))), 1)
	}
	return Run(b, chromedp.Evaluate[T](script, chromedp.EvalAwaitPromise))
}

// Navigate runs an action that loads a page, and inspects that page.
func (b *Browser) Navigate(action chromedp.Action[chromedp.Void]) *Browser {
	b.T.Helper()
	ctx, cancel := context.WithTimeout(b.Tab, patience)
	defer cancel()
	if _, err := chromedp.RunResponse(ctx, action); err != nil {
		b.T.Fatalf("no page followed %s: %v", b.Path(), err)
	}
	b.Inspect()
	return b
}

// Go loads a path, or a whole URL.
func (b *Browser) Go(path string) *Browser {
	b.T.Helper()
	if strings.HasPrefix(path, "/") {
		path = b.URL + path
	}
	return b.Navigate(chromedp.Navigate(path))
}

// Click presses the link or button that says text, and waits for the page it leads to.
func (b *Browser) Click(text string) *Browser {
	b.T.Helper()
	return b.Navigate(b.clickOn(text))
}

// Press is Click for a label, summary or button that stays on the page.
func (b *Browser) Press(text string) *Browser {
	b.T.Helper()
	b.Do(b.clickOn(text))
	return b
}

// clickOn aims the mouse, so that what is hidden or covered cannot be pressed. It prefers an exact
// match to a partial one, and the main content to the frame.
func (b *Browser) clickOn(text string) chromedp.Action[chromedp.Void] {
	b.T.Helper()
	point := Eval[[]float64](b, `((text) => {
		const words = (e) => e.textContent.replace(/\s+/g, " ").trim();
		const all = [...document.querySelectorAll("a, button, label, summary")].filter((e) => e.checkVisibility());
		all.sort((a, b) => !!b.closest("main") - !!a.closest("main"));
		const target = all.find((e) => words(e) === text) ?? all.find((e) => words(e).includes(text));
		if (!target) return [];
		target.scrollIntoView({block: "center"});
		const box = target.getClientRects()[0];
		return [box.x + box.width / 2, box.y + box.height / 2];
	})(%s)`, text)
	if len(point) == 0 {
		b.T.Fatalf("%s has nothing to press that says %q: %s", b.Path(), text, b.Text("main"))
	}
	return chromedp.MouseClickXY(point[0], point[1])
}

// Fill enters pairs of field name and value. Text is typed; a list, radio button or checkbox
// is set by its value; a file field takes a path.
func (b *Browser) Fill(pairs ...string) *Browser {
	b.T.Helper()
	for i := 0; i < len(pairs); i += 2 {
		name, value := pairs[i], pairs[i+1]
		switch kind := Eval[string](b, `((name, value) => {
			const fields = [...document.getElementsByName(name)].filter((e) => e.checkVisibility());
			const field = fields.find((e) => !["radio", "checkbox"].includes(e.type) || e.value === value);
			if (!field) return "missing";
			field.focus();
			if (field.type === "radio" || field.type === "checkbox") field.click();
			else if (field.type === "select-one") field.value = value, field.dispatchEvent(new Event("change", {bubbles: true}));
			else if (field.type === "file") return "file";
			else return field.value = "", "text";
			return field.value === value ? "set" : "missing";
		})(%s, %s)`, name, value); kind {
		case "missing":
			b.T.Fatalf("%s has no field %q that takes %q: %s", b.Path(), name, value, b.Text("main"))
		case "file":
			b.Do(chromedp.SetUploadFiles(chromedp.CSS(fmt.Sprintf("[name=%q]", name)), []string{value}))
		case "text":
			modeltest.Must(chromedp.Call(b.Tab, input.InsertText, input.InsertTextParams{Text: value}))
		}
	}
	return b
}

// Submit fills in fields, then presses the button of their form, or of the page's first form.
func (b *Browser) Submit(pairs ...string) *Browser {
	b.T.Helper()
	b.Fill(pairs...)
	field := cmp.Or(pairs...)
	return b.Click(Eval[string](b, `(document.getElementsByName(%s)[0]?.form ?? document.querySelector("main form"))
		.querySelector("button[type=submit]").textContent.replace(/\s+/g, " ").trim()`, field))
}

// SignIn goes through the sign-in pages.
func (b *Browser) SignIn(user demo.User) *Browser {
	b.T.Helper()
	b.Go("/signin").Submit("user_id", user.UserID, "password", user.Password)
	if user.Seed != "" {
		b.At("/signin/code").Submit("code", b.Code(user))
	}
	return b
}

// Path is the path of the page on show.
func (b *Browser) Path() string { return Eval[string](b, `location.pathname`) }

// Text is the visible text of the first element that selector matches, with single ordinary spaces.
func (b *Browser) Text(selector string) string {
	b.T.Helper()
	return strings.Join(strings.Fields(Eval[string](b, `document.querySelector(%s)?.innerText ?? ""`, selector)), " ")
}

// At stops the test unless the browser is at path.
func (b *Browser) At(path string) *Browser {
	b.T.Helper()
	if at := b.Path(); at != path {
		b.T.Fatalf("at %s, want %s: %s", at, path, b.Text("main"))
	}
	return b
}

// Says stops the test unless the page shows each phrase.
func (b *Browser) Says(phrases ...string) *Browser {
	b.T.Helper()
	text := b.Text("body")
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			b.T.Fatalf("%s does not say %q: %s", b.Path(), phrase, text)
		}
	}
	return b
}

// Until waits for a JavaScript condition to hold.
func (b *Browser) Until(condition string) *Browser {
	b.T.Helper()
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(100 * time.Millisecond) {
		// An error means that the page is being replaced.
		if holds, err := chromedp.Run(b.Tab, chromedp.Evaluate[bool](condition, chromedp.EvalAwaitPromise)); err == nil && holds {
			return b
		}
	}
	b.T.Fatalf("%s never had %s: %s", b.Path(), condition, b.Text("main"))
	return b
}
