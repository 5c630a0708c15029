-- +goose Up

-- A gap is shown only to those who could have seen what is missing, and the gate decides who they are.
ALTER TABLE record_gaps
    DROP COLUMN sensitive,
    -- A rejected item's labels and links.
    ADD COLUMN sealed_sketch bytea,
    -- As in chart_restrictions, it holds while the record is settled.
    ADD COLUMN audience smallint NOT NULL DEFAULT 0,
    ADD PRIMARY KEY (patient_id, part, kind, item);
