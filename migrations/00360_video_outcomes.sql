-- +goose Up

ALTER TABLE video_visits
    -- When the visit was last asked for or offered. A check passed since then makes it needless.
    ADD renewed_at timestamptz,
    -- Why a visit was closed with no decision.
    ADD closure text NOT NULL DEFAULT '';
UPDATE video_visits v SET renewed_at = coalesce((SELECT max(at) FROM audit_events
    WHERE person_id = v.patient_id AND kind = 'video.invited'), created_at) WHERE state = 'invited';
UPDATE video_visits SET renewed_at = created_at WHERE renewed_at IS NULL;
ALTER TABLE video_visits ALTER renewed_at SET NOT NULL;

ALTER TABLE video_calls
    ADD check_id uuid UNIQUE REFERENCES identity_checks,
    -- The invitation that the caller came by, and the pass of their browser.
    ADD revision integer NOT NULL DEFAULT 0,
    ADD seated_pass bytea,
    -- How the call was cut short, and until when its clerk may still decide it.
    ADD interruption text NOT NULL DEFAULT '',
    ADD decide_by timestamptz,
    -- The caller was not the patient whose file was open, and never said that they were.
    ADD misfiled boolean NOT NULL DEFAULT false,
    ADD still_wanted_at timestamptz,
    ADD pin_shown_at timestamptz;
UPDATE video_calls c SET check_id = v.check_id FROM video_visits v
    WHERE v.id = c.visit_id AND c.ending IN ('approved', 'refused');
UPDATE video_calls c SET revision = v.revision, seated_pass = v.seated_pass FROM video_visits v
    WHERE v.id = c.visit_id AND c.ended_at IS NULL;
UPDATE video_calls c SET pin_shown_at = (SELECT min(at) FROM audit_events
        WHERE person_id = v.patient_id AND kind = 'video.pin_shown' AND details->>'visit' = CAST(v.id AS text))
    FROM video_visits v WHERE v.id = c.visit_id AND c.ending = 'approved';
CREATE INDEX ON video_calls (clerk_id) WHERE decide_by IS NOT NULL;

-- Matters whose documents turned out not to be about the person under whom they were filed.
CREATE TABLE misfilings (
    matter_id uuid PRIMARY KEY
);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON misfilings
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- Why a clerk refused a check by video.
CREATE VIEW check_grounds AS
    SELECT check_id, ground, detail FROM video_calls WHERE check_id IS NOT NULL;

CREATE INDEX ON identity_checks (organization_id, at);
CREATE INDEX ON delegations (check_id);
CREATE INDEX ON registrations (check_id);
