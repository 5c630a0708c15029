package portal

import (
	"strings"
	"testing"

	"vestibule/models/chart/document"
	"vestibule/models/people"
	"vestibule/views/ui"
)

func TestADocumentReachesThePageOnlyAsOurOwnMarkup(t *testing.T) {
	source := `<p onclick=x() style="color:red">10<sup>9</sup><b>&lt;i&gt;</b>/L<img src=//example.org/a alt='"><a'></p><script>x()</script>` +
		`<table><tr><td><th colspan=2>Dose<tr><th>Iron<td><td><s>1</s></table>`
	var page strings.Builder
	ctx := ui.WithPage(t.Context(), &ui.Page{Language: people.French})
	if err := paper(document.Read([]byte(source), "text/html").Document).Render(ctx, &page); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"Une partie de ce document ne peut pas être affichée",
		"<p>10<sup>9</sup><strong>&lt;i&gt;</strong>/L<span class=\"omitted\">Image non affichée\u00a0: &#34;&gt;&lt;a</span></p>",
		`<tr><td class="leads"></td><th colspan="2" scope="col"><p>Dose</p></th></tr><tr><th class="leads" scope="row"><p>Iron</p></th><td></td><td><p><del `,
	} {
		if !strings.Contains(page.String(), want) {
			t.Errorf("%s is not in %s", want, page.String())
		}
	}
	for _, unwanted := range []string{"x()", "red", "example.org"} {
		if strings.Contains(page.String(), unwanted) {
			t.Errorf("%s is in %s", unwanted, page.String())
		}
	}
}
