package document

import (
	"bytes"
	"compress/flate"
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"unicode/utf8"
)

// sketch writes blocks in a notation that shows all of their structure.
func sketch(blocks []Block) string {
	var parts []string
	for _, block := range blocks {
		switch block := block.(type) {
		case Heading:
			parts = append(parts, strings.Repeat("#", block.Level)+sketchSpans(block.Spans))
		case Paragraph:
			text := sketchSpans(block.Spans)
			if block.Aligned {
				text = "aligned(" + text + ")"
			}
			parts = append(parts, text)
		case List:
			var items []string
			for _, item := range block.Items {
				items = append(items, block.marker(item)+sketch(item.Blocks))
			}
			parts = append(parts, "list("+strings.Join(items, ", ")+")")
		case Table:
			parts = append(parts, sketchTable(block))
		}
	}
	return strings.Join(parts, " ¶ ")
}

func sketchTable(table Table) string {
	var rows []string
	for _, row := range table.Rows {
		var cells []string
		for _, cell := range row {
			text := sketch(cell.Blocks)
			if cell.Header {
				text = "!" + text
			}
			if cell.Columns*cell.Rows > 1 {
				text += fmt.Sprintf("<%dx%d>", cell.Columns, cell.Rows)
			}
			cells = append(cells, text)
		}
		rows = append(rows, "["+strings.Join(cells, "|")+"]")
	}
	return strings.Join(rows, "")
}

func sketchSpans(spans []Span) (text string) {
	for _, span := range spans {
		words := span.Text
		for i, mark := range []string{"~", "*", "/", "_", "^", "v"} {
			if span.Style.Has(1 << i) {
				words = mark + words + mark
			}
		}
		if span.Omission != "" {
			words = "{" + strings.TrimSpace(string(span.Omission)+" "+span.Text) + "}"
		}
		text += words
	}
	return text
}

func reads(t *testing.T, contentType string, wrap func(string) string, cases map[string]string) {
	t.Helper()
	for source, want := range cases {
		file := Read([]byte(wrap(source)), contentType)
		if file.Document == nil {
			t.Errorf("%q was not read: %s, %v", source, file.Format, file.Unread)
			continue
		}
		if got := sketch(file.Document.Blocks); got != want || file.Document.Partial != strings.Contains(want, "{") {
			t.Errorf("%q\n got %q, partial %v\nwant %q", source, got, file.Document.Partial, want)
		}
	}
}

func asIs(source string) string { return source }

func TestText(t *testing.T) {
	reads(t, "text/plain", asIs, map[string]string{
		"\n## Plan\r\nOne\n two\n- a\n- b\n#3 on the list\n\n-5 degrees": "#Plan ¶ One\n two ¶ list(-a, -b) ¶ #3 on the list ¶ -5 degrees",
		"- 2.5 dioptres\r# 30 tablets":                                   "- 2.5 dioptres\n# 30 tablets",
		"Drug     Noon   Night\nZopiclone       1":                       "aligned(Drug     Noon   Night\nZopiclone       1)",
		"Drug\tNoon\tNight\nZopiclone\t\t1\nIron\t2\t":                   "[Drug|Noon|Night][Zopiclone||1][Iron|2|]",
		"Iron\t\t2\nZopiclone\t1":                                        "aligned(Iron\t\t2\nZopiclone\t1)",
		"<b>Not</b> markup \u202e15\x00":                                 "<b>Not</b> markup 15",
		"r\xe9sum\xe9":                                                   "résumé",
		"\xff\xfe\xe9\x00t\x00\xe9\x00":                                  "été",
	})
	reads(t, "text/plain; charset=iso-8859-1", asIs, map[string]string{"déjà": "déjà"})
	reads(t, "application/octet-stream", asIs, map[string]string{"Come back in May.": "Come back in May.", "<p>A</p><p>B</p>": "A ¶ B"})
}

func TestHTML(t *testing.T) {
	reads(t, "text/html", asIs, map[string]string{
		"<title>T</title><script>x()</script><h2>A &amp;\n B</h2><h5>C</h5>one<br> two <b>three</b> 10<sup>9</sup>": "#A & B ¶ ##C ¶ one\ntwo *three* 10^9^",

		"<table><tr><td><th>Noon<th>Night<tr><th>Iron<td>&nbsp;<td>1</table>":                     "[|!Noon|!Night][!Iron||1]",
		"<table><tr><td>Iron</td><td/><td>1</td></tr></table><s/>kept":                            "[Iron||1] ¶ kept",
		"<table><tfoot><tr><td colspan=2>F<tbody><tr><td rowspan=0>A<td>B<tr><td>C</table>":       "[A<1x2>|B][C][F<2x1>]",
		"<table><caption>Doses</caption><thead><tr><td rowspan=9>A<td>B<tbody><tr><td>C</table>":  "*Doses* ¶ [!A|!B][C]",
		"<table><tr><td><p>Framed</table>":                                                        "Framed",
		"<div style=display:table><p style=display:table-row><span></span><span>1</span></p>":     "[|1]",
		"<ol start=3 type=a><li>x<ul><li>y</ul><li value=9>z</ol><ol reversed><li>p<li>q</ol>":    "list(c.x ¶ list(-y), i.z) ¶ list(2.p, 1.q)",
		"<p>Take <del>10</del><ins>5</ins> <strike>mg<p>daily</strike>":                           "Take ~10~_5_ ~mg~ ¶ ~daily~",
		"<span style='Text-Decoration: red line-through'>a<u style=text-decoration:none>b":        "~a~_~b~_",
		"<style><!-- tr.old td, .x{text-decoration:line-through} --></style><p class=x>a<p>b":     "~a~ ¶ b",
		"<style>.a.b{display:block}.a{display:none}</style><p class='a b'>seen<p class=a>x<i>y":   "seen ¶ {hidden}",
		"<pre>Drug    Night\nIron      1</pre>":                                                   "aligned(Drug    Night\nIron      1)",
		"50 <font face=Symbol>m</font>g <span style='font-family:Wingdings'>J</span>":             "50 µg {symbol}",
		"<input type=checkbox>Cancer <input type=checkbox checked>Asthma":                         "☐ Cancer ☑ Asthma",
		"<select><option>No<option selected>Yes</select>":                                         "Yes",
		"<img src=//example.org/a alt='Left knee'><iframe src=//example.org></iframe><svg></svg>": "{image Left knee}{object}{image}",
		"<a href='https://example.org/diet'>Diet</a>, <a href='javascript:x()'>more</a>":          "Diet (example.org/diet), more {link}",
		"<meta charset=iso-8859-2>\xb3":                                                           "ł",
	})
}

func TestRTF(t *testing.T) {
	const fonts = `{\fonttbl{\f0 Arial;}{\f1\fcharset2{\*\panose 05}Symbol;}{\f2\fcharset204 Arial;}{\f3\fcharset2 Other;}}{\colortbl;\red0;}{\info{\author A}}`
	const threeCells = `\trowd\cellx1000\cellx2000\cellx3000 `
	reads(t, "application/msword", func(body string) string { return `{\rtf1\ansi\deff0` + fonts + body + "}\x00" }, map[string]string{
		`One\line two\par {\b 3}\\`: "One\ntwo ¶ *3*\\",
		`Take {\strike 10}\deleted 20\plain  5 mg, 10\super 9\nosupersub /L`:                                          "Take ~1020~ 5 mg, 10^9^/L",
		`\'e9t\u233\'e9 {\uc0\u8805 }\u-10179?\u-8694? {\f2\'e4\'e0}`:                                                 "été ≥😊 да",
		`50 {\f1 m}g {\f1\u-3987?}g {\f3 x}`:                                                                          "50 µg µg {symbol}",
		`5 {\field{\*\fldinst SYMBOL 109 \\f "Symbol"}{\fldrslt}}g`:                                                   "5 µg",
		`{\field{\*\fldinst FORMCHECKBOX}{\fldrslt}} Cancer`:                                                          "{object} Cancer",
		`{\*\shppict{\pict\bin2 }}}}{\nonshppict{\pict 00}}{\*\new x}{\v x}`:                                          "{image}{hidden}",
		`{\footer Draft}A\chftn{\footnote\chftn  Fasting} B`:                                                          "A[1] B ¶ Draft ¶ [1] Fasting",
		`\tx900 Drug\tab Noon\tab Night\par Iron\tab 2\par`:                                                           "[Drug|Noon|Night][Iron|2]",
		`\outlinelevel0 Plan\par\pard{\listtext 2.\tab}A\par{\listtext\f1\'b7\tab}\ilvl1 B\par\pard{\pntext c)\tab}C`: "#Plan ¶ list(2.A ¶ list(-B)) ¶ c) C",

		`Before\par` + threeCells + `\trhdr\intbl Drug\cell Noon\cell Night\cell\row` + threeCells + `Iron\cell\cell 1\par 2\cell\row\pard After`:        "Before ¶ [!Drug|!Noon|!Night][Iron||1 ¶ 2] ¶ After",
		threeCells + `A\cell B\cell C\cell\row\trowd\cellx2010\cellx3000 D\cell E\cell\row\trowd\trleft2000\cellx3000 F\cell\row`:                        "[A|B|C][D<2x1>|E][<2x1>|F]",
		`\trowd\clvmgf\cellx1000\clmgf\cellx2000\clmrg\cellx3000 A\cell B\cell\cell\row\trowd\clvmrg\cellx1000\cellx2000\cellx3000\cell\cell C\cell\row`: "[A<1x2>|B<2x1>][|C]",
	})
	reads(t, "text/rtf", asIs, map[string]string{`{\rtf1 Do {\b not`: "Do *not* ¶ {cut_short}"})
}

func cda(body string) string {
	return `<?xml version="1.0"?><!-- A note --><ClinicalDocument xmlns="urn:hl7-org:v3"><title>Note</title>` +
		`<recordTarget><id extension="9100000018"/></recordTarget><component>` + body + `</component></ClinicalDocument>`
}

func section(content string) string {
	return cda(`<structuredBody><component><section>` + content + `</section></component></structuredBody>`)
}

func TestCDA(t *testing.T) {
	reads(t, "text/xml", section, map[string]string{
		`<title>Plan</title><text>A<br/>B <content revised="delete">C</content><content styleCode="Bold Italics">D</content></text>`: "#Note ¶ ##Plan ¶ A\nB ~C~/*D*/",

		`<text><table><thead><tr><th>Noon</th><th>Night</th></tr></thead><tbody><tr><td/><td>1</td></tr></tbody></table></text>`: "#Note ¶ [!Noon|!Night][|1]",
		`<text><list listType="ordered" styleCode="BigRoman"><caption>Steps</caption><item>A</item></list></text>`:               "#Note ¶ *Steps* ¶ list(I.A)",
		`<text>A<footnote>B</footnote><renderMultiMedia><caption>Rash</caption></renderMultiMedia><script>x</script></text>`:     "#Note ¶ A [B]{image Rash}",
		`<code displayName="Drugs"/><entry><text>x</text></entry><component><section><title>Old</title></section></component>`:   "#Note ¶ ##Drugs ¶ {coded} ¶ ###Old",
	})
}

func wrapping(attributes string, data []byte) []byte {
	return []byte(cda(`<nonXMLBody><text representation="B64" ` + attributes + `> ` + base64.StdEncoding.EncodeToString(data) + "\n</text></nonXMLBody>"))
}

func deflated(data string) []byte {
	var packed bytes.Buffer
	writer, _ := flate.NewWriter(&packed, flate.BestSpeed)
	_, _ = writer.Write([]byte(data))
	_ = writer.Close()
	return packed.Bytes()
}

func TestCDAGivesTheFileThatItWraps(t *testing.T) {
	if file := Read(wrapping(`mediaType="application/pdf"`, []byte("%PDF-1.4")), ""); file.Format != "pdf" || string(file.Data) != "%PDF-1.4" {
		t.Errorf("got %s %q", file.Format, file.Data)
	}
	if got := Read(wrapping(`compression="DF"`, deflated(`{\rtf1 Rest.}`)), "").Document.PlainText(); got != "Rest." {
		t.Errorf("got %q", got)
	}
}

func TestCDAKeepsItsLabelsEvenWhenDamaged(t *testing.T) {
	whole := section(`<!-- <confidentialityCode code="V"/> --><confidentialityCode codeSystem="x" code="R"/><text>A</text>`)
	for _, text := range []string{whole, whole[:len(whole)-9]} {
		if got := Read([]byte(text), "").Confidentiality; len(got) != 1 || got[0] != "R" {
			t.Errorf("got %q", got)
		}
	}
}

func TestAFileThatIsNotReadKeepsItsBytesAndTrueType(t *testing.T) {
	for _, c := range [][3]string{
		{"text/plain", "%PDF-1.4", "application/pdf"},
		{"application/pdf", "\r\n%PDF-1.4", "application/pdf"},
		{"", "II*\x00\x08", "image/tiff"},
		{"image/png", "GIF89a\x01", "image/gif"},
		{"", strings.Repeat("\x00", 128) + "DICM", "application/dicom"},
		{"application/octet-stream", "PK\x03\x04\x00word/document.xml", "application/vnd.openxmlformats-officedocument.wordprocessingml.document"},
		{"text/xml", "<order><id>1</id></order>", "application/xml"},
		{"text/xml", cda("<structuredBody>"), "application/xml"},
		{"text/xml", cda(`<nonXMLBody><text><reference value="https://example.org/a.pdf"/></text></nonXMLBody>`), "application/xml"},
		{"application/fhir+json", `{"a":1}`, "application/json"},
		{"image/svg+xml", "<svg/>", "application/octet-stream"},
		{"text/plain", "\x01\x02\x03\x04", "application/octet-stream"},
	} {
		if file := Read([]byte(c[1]), c[0]); file.Format.MediaType() != c[2] || file.Document != nil || string(file.Data) != c[1] {
			t.Errorf("%q: got %+v", c[1], file)
		}
	}
}

func TestHTMLDownloadsAsWordsThatKeepTheirMeaning(t *testing.T) {
	file := Read([]byte("<table><tr><td rowspan=2>A<td colspan=2>B<tr><td><td>1</table><s>Stop</s> 10<sup>9</sup><img alt=Knee>"), "text/html")
	if want := "A | B | ←\n↑ |  | 1\n[struck out / biffé: Stop] 10^9[not shown / non affiché: Knee]"; file.Format != Text || string(file.Data) != want {
		t.Errorf("got %s %q", file.Format, file.Data)
	}
}

func TestLimits(t *testing.T) {
	repeat := strings.Repeat
	for name, c := range map[string]struct {
		contentType string
		source      func(n int) string
		most        int
		want        error
	}{
		"HTML nesting": {"text/html", func(n int) string { return repeat("<div>", n-2) + "x" }, maxDepth, errTooDeep},
		"CDA nesting":  {"", func(n int) string { return section(repeat("<a>", n-5) + repeat("</a>", n-5)) }, maxDepth, errTooDeep},
		"RTF nesting":  {"", func(n int) string { return `{\rtf1 ` + repeat("{", n-1) + "x" + repeat("}", n) }, maxDepth, errTooDeep},
		"columns":      {"text/html", func(n int) string { return "<table><tr>" + repeat("<td>", n) }, maxSpan, errTooLarge},
		"style rules":  {"text/html", func(n int) string { return "<style>" + repeat("p{display:none}", n) + "</style>" }, maxRules, errTooLarge},
		"words":        {"", func(n int) string { return `{\rtf1 ` + repeat("x", n) + "}" }, maxText, errTooLarge},
		"pieces":       {"", func(n int) string { return `{\rtf1 ` + repeat(`x\par `, n) + "}" }, maxPieces, errTooLarge},
		"bytes":        {"", func(n int) string { return `{\rtf1{\pict ` + repeat("0", n-15) + "}}" }, maxSize, errTooLarge},
	} {
		if file := Read([]byte(c.source(c.most)), c.contentType); file.Document == nil {
			t.Errorf("%s, at the limit: %v", name, file.Unread)
		}
		over := c.source(c.most + 1)
		if file := Read([]byte(over), c.contentType); file.Document != nil || !errors.Is(file.Unread, c.want) || string(file.Data) != over {
			t.Errorf("%s, over the limit: %v", name, file.Unread)
		}
	}
}

func TestASmallFileCannotGrowPastTheLimits(t *testing.T) {
	for name, source := range map[string][]byte{
		"reopened tags": []byte("<html><p>" + strings.Repeat("<b>", 90) + strings.Repeat("<p>x", 5000)),
		"spans":         []byte("<html><table><tr><td colspan=100 rowspan=0>" + strings.Repeat("<tr>", 5000)),
		"compression":   wrapping(`compression="DF"`, deflated(strings.Repeat("x", maxSize+1))),
	} {
		if file := Read(source, ""); !errors.Is(file.Unread, errTooLarge) {
			t.Errorf("%s: got %v", name, file.Unread)
		}
	}
}

func TestSampleCDA(t *testing.T) {
	for name, want := range map[string]string{
		"CDA_with_Embedded_PDF.xml": "%PDF-1.4", "Diagnostic_Imaging_Report.xml": "No acute cardiopulmonary process.", "Discharge_Summary.xml": " | ",
	} {
		data, err := os.ReadFile("../../../../shared/data/cda/" + name)
		if err != nil {
			t.Skip("no sample data")
		}
		file := Read(data, "application/xml")
		got := file.Document.PlainText()
		if file.Format == "pdf" {
			got = string(file.Data)
		}
		if !strings.Contains(got, want) || strings.Contains(got, "111-00-2330") {
			t.Errorf("%s: got %.200q, %v", name, got, file.Unread)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add("<html><style>.a{display:table}</style><ol><li><table><tr><td rowspan=2>a<s>b</table><pre>a\tb\nc\td")
	f.Add(`{\rtf1{\fonttbl{\f1 Symbol;}}\trowd\clvmrg\cellx9\intbl\u-3987?\cell\row{\listtext 1.}\ilvl2 a\par{\footnote b}}`)
	f.Add(section(`<text><list><item>a<footnote>b</footnote></item></list></text>`))
	f.Add("# A\n- b\nc\t\td\ne    f")
	f.Fuzz(func(t *testing.T, source string) {
		file := Read([]byte(source), "")
		if text := file.Document.PlainText(); !utf8.ValidString(text) || strings.ContainsRune(text, 0) {
			t.Errorf("read as %q", text)
		}
		if file.Unread != nil && string(file.Data) != source && !strings.Contains(source, "nonXMLBody") && file.Format != Text {
			t.Errorf("lost the bytes of a file that was not read: %v", file.Unread)
		}
	})
}
