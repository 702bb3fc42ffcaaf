"""The diagnoses of the resting databases, under the names of our findings."""

import ast
from pathlib import Path

from training import manifest
from training.manifest import Part

ATRIAL = "atrial_fibrillation or atrial_flutter"
CODES: dict[str, dict[str, str]] = {
    "chapman": {
        ATRIAL: "AFIB AF",
        "atrial_flutter": "AF",
        "ventricular_ectopy": "VPB VET VB",
        "supraventricular_ectopy": "APB ABI",
        "first_degree_av_block": "1AVB",
        "right_bundle_branch_block": "RBBB",
        "left_bundle_branch_block": "LBBB",
        "left_anterior_fascicular_block": "LFBBB",
        "left_ventricular_hypertrophy": "LVH LVHV",
        "st_t_abnormality": "TWC TWO STTC STDD",
        "low_voltage": "LVQRSAL LVQRSCL LVQRSLL",
    },
    "ptbxl100": {
        "normal": "NORM",
        ATRIAL: "AFIB AFLT",
        "atrial_flutter": "AFLT",
        "paced_rhythm": "PACE",
        "ventricular_ectopy": "PVC",
        "supraventricular_ectopy": "PAC",
        "first_degree_av_block": "1AVB LPR",
        "right_bundle_branch_block": "CRBBB",
        "incomplete_right_bundle_branch_block": "IRBBB",
        "left_bundle_branch_block": "CLBBB",
        "left_anterior_fascicular_block": "LAFB",
        "left_ventricular_hypertrophy": "LVH",
        "anterior_infarct_pattern": "ASMI AMI ALMI",
        "inferior_infarct_pattern": "IMI ILMI IPMI IPLMI",
        "st_t_abnormality": "NDT NST_ DIG ISC_ ISCAL ISCAN ISCAS ISCIL ISCIN ISCLA",
        "low_voltage": "LVOLT",
    },
}
"""A record has a finding if it has one of these codes."""


def codes_in(row: dict[str, str]) -> set[str]:
    """Of a row of either database's `labels.csv`."""
    if "scp_codes" in row:
        return set(ast.literal_eval(row["scp_codes"]))
    return {row["Rhythm"], *row["Beat"].split()}


def diagnoses(database: str, *parts: Part) -> dict[Path, dict[str, bool]]:
    """For each record, whether it has each finding that the database labels."""
    found = {}
    for header, row in manifest.labels(database, *parts).items():
        codes = codes_in(row)
        found[header] = {
            name: bool(codes & {*any_of.split()}) for name, any_of in CODES[database].items()
        }
        if database == "chapman":
            found[header]["normal"] = (
                codes <= {"NONE", "SR", "SB"} and int(row["VentricularRate"]) >= 50
            )
    return found
