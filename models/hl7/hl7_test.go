package hl7_test

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"pgregory.net/rapid"

	"vestibule/models/hl7"
)

func declaring(charset, name string) string {
	return "MSH|^~\\&|A|B|C|D|20260101||ADT^A08|7|P|2.5||||||" + charset + "\rPID|1||1||" + name
}

var spellings = map[string]string{
	declaring("", `O\T\Neil\S\\F\\R\\E\^Al`):           `O&Neil^|~\`,
	declaring("", `\H\Roy\N\\.br\Jr`):                  "Roy Jr",
	declaring("", `c/o A\B`):                           `c/o A\B`,
	declaring("", `Ro\Z9\y`):                           "Ro\uFFFDy",
	declaring("", "C\xf4t\xe9"):                        "Côté",
	declaring("", `C\XF4\t\XE9\`):                      "Côté",
	declaring("UNICODE UTF-8", `C\XC3\\XB4\t\XC3A9\`):  "Côté",
	declaring("UNICODE UTF-8", "ᓯᕿᓂᖅ"):                 "ᓯᕿᓂᖅ",
	declaring("8859/1", "L\x92\xc9cuyer"):              "L’Écuyer",
	declaring("8859/1", "Côté"):                        "Côté",
	declaring("8859/2", "Wa\xb3\\XEA\\sa"):             "Wałęsa",
	declaring("8859/15", "B\xbduf"):                    "Bœuf",
	declaring("", `""`):                                "",
	"\uFEFFMSH!@*?%#!A\nPID!1!!1!!a|b?F??P?%c@d*e\r\n": "a|b!#",
}

func TestEscapesAndCharacterSets(t *testing.T) {
	for text, want := range spellings {
		message, err := hl7.Parse([]byte(text), nil)
		if got := message.First("PID").Field(5).Text(); err != nil || got != want {
			t.Errorf("%q: got %q and %v, want %q", text, got, err, want)
		}
	}
}

var unreadable = map[string]string{
	"PID|1":                                   "does not start with MSH",
	"MSH,,,,,,":                               "does not start with MSH",
	declaring("UNICODE UTF-8", "C\xf4t"):      "not valid UTF-8",
	declaring("BIG-5", "x"):                   "is not read",
	declaring("", "\xc8\xe2\xe0\xed\xee"):     "name its character set",
	declaring("", "Roy\nMarie|x"):             "segment 3",
	declaring("", "x\r") + declaring("", "y"): "more than one message",
}

func TestUnreadableMessagesSayWhy(t *testing.T) {
	for text, want := range unreadable {
		if _, err := hl7.Parse([]byte(text), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestAnyTextSurvivesAnAcknowledgement(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		marks := string(rapid.Permutation([]rune(`|^~\&!@%`)).Draw(t, "delimiters")[:5])
		text := "x" + rapid.StringOfN(rapid.SampledFrom([]rune(`|^~\&!@%FSXé9 "`)), 0, 30, -1).Draw(t, "text") + "x"
		sent, _ := hl7.Parse([]byte("MSH"+marks+strings.Repeat(marks[:1], 8)+"ID7"), nil)
		ack, err := hl7.Parse(hl7.Ack{Verdict: hl7.BadContent, Text: text}.To(sent), nil)
		if field := ack.First("MSA").Field; err != nil || field(1).Text() != "AE" || field(2).Text() != "ID7" || field(3).Text() != text {
			t.Fatalf("got %v and %v", ack, err)
		}
	})
}

func TestAnAcknowledgementFollowsTheSendersVersion(t *testing.T) {
	ack := hl7.Ack{Verdict: hl7.UnsupportedEvent, Text: "no", ID: "9", At: time.Date(2026, 3, 2, 10, 0, 0, 0, time.UTC)}
	for version, want := range map[string]string{
		"2.3":   "ACK^A02|9|T|2.3\rMSA|AR|7|no\rERR|^^^201&Unsupported event code&HL70357\r",
		"2.5.1": "ACK^A02^ACK|9|T|2.5.1\rMSA|AR|7|no\rERR|||201^Unsupported event code^HL70357|E||||no\r",
	} {
		message, _ := hl7.Parse([]byte(`MSH|^~\&|A|B^1|C|D|20260101||ADT^A02|7|T|`+version), nil)
		if got := string(ack.To(message)); got != `MSH|^~\&|C|D|A|B^1|20260302100000+0000||`+want {
			t.Errorf("got %q", got)
		}
	}
}

func TestTimes(t *testing.T) {
	zone := time.FixedZone("", -5*3600)
	for text, want := range map[string]string{
		"19841231": "1984-12-31T00:00:00-05:00", "198412312330+1300": "1984-12-31T23:30:00+13:00",
		"20210817151943.4+0200": "2021-08-17T15:19:43.4+02:00", "198412": "", "19840230": "", "1984-12-31": "",
	} {
		if at, err := hl7.ParseTime(text, zone); (err != nil) != (want == "") || err == nil && at.Format(time.RFC3339Nano) != want {
			t.Errorf("%s: got %v and %v", text, at, err)
		}
	}
}

const batch = "FHS|^~\\&\r\nBHS|^~\\&\r\n\x0bMSH|1\rPID|1\r\x1c\r\n\nMSH|2\nBTS|2\nFTS|1"

func TestSplitFindsEachMessageAndItsLine(t *testing.T) {
	var got []string
	long := strings.Repeat("\nNTE|"+strings.Repeat("x", 1000), 1100)
	for entry := range hl7.Split(strings.NewReader(batch + "\nMSH|3" + long + "\nMSH|4")) {
		got = append(got, fmt.Sprintf("%d %s %t", entry.Line, entry.Data, errors.Is(entry.Err, hl7.ErrTooLarge)))
	}
	if want := "3 MSH|1\rPID|1\r false, 7 MSH|2\r false, 10  true, 1111 MSH|4\r false"; strings.Join(got, ", ") != want {
		t.Errorf("got %q", got)
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return copy(p, bytes.Repeat([]byte("x"), len(p))), nil }

func TestEndlessInputStopsAtTheLimit(t *testing.T) {
	if _, err := hl7.ReadFrame(bufio.NewReader(endless{})); !errors.Is(err, hl7.ErrTooLarge) {
		t.Errorf("a frame: %v", err)
	}
	var last error
	for entry := range hl7.Split(endless{}) {
		last = entry.Err
	}
	if !errors.Is(last, hl7.ErrTooLarge) {
		t.Errorf("a file: %v", last)
	}
}

// FuzzParse also checks that whatever comes in gets an answer that is one well-formed frame.
func FuzzParse(f *testing.F) {
	for _, seeds := range []map[string]string{spellings, unreadable} {
		for text := range seeds {
			f.Add([]byte(text))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		message, _ := hl7.Parse(data, nil)
		for _, segment := range message {
			for n := range 12 {
				for _, value := range segment.Field(n).Repetitions() {
					if text := value.Text() + value.Subpart(2, 2); !utf8.ValidString(text) {
						t.Errorf("%q is not UTF-8", text)
					}
				}
			}
		}
		answer := hl7.Ack{Verdict: hl7.Malformed, Text: string(data), ID: "1"}.To(message)
		ack, err := hl7.Parse(answer, nil)
		if err != nil || len(ack) != 3 || ack.First("MSA").Field(1).Text() != "AR" || bytes.ContainsAny(answer, "\x0b\x1c") {
			t.Errorf("answered %q: %v", answer, err)
		}
	})
}

func FuzzStreams(f *testing.F) {
	f.Add([]byte(batch))
	f.Add([]byte("\x0bMSH|a\x1c\r\n\x0b\x1c\rx"))
	f.Fuzz(func(t *testing.T, data []byte) {
		last := 0
		for entry := range hl7.Split(bytes.NewReader(data)) {
			if entry.Line <= last || (entry.Err == nil) == (entry.Data == nil) {
				t.Fatalf("after line %d came %+v", last, entry)
			}
			last = entry.Line
		}
		for in := bufio.NewReaderSize(bytes.NewReader(data), 16); hl7.AwaitFrame(in) == nil; {
			frame, err := hl7.ReadFrame(in)
			if whole := hl7.Frame(frame); !errors.Is(err, io.EOF) && !bytes.Contains(data, whole[:len(whole)-1]) {
				t.Fatalf("%q is not a frame of the input", frame)
			}
		}
	})
}
